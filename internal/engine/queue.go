package engine

// A queue links entities through their own fields, so that joining it allocates nothing.
type queue struct {
	oldest, newest *entity
}

func (q *queue) push(ent *entity) {
	if ent.dirty, ent.older = true, q.newest; q.newest == nil {
		q.oldest = ent
	} else {
		q.newest.newer = ent
	}
	q.newest = ent
}

func (q *queue) remove(ent *entity) {
	if ent.older == nil {
		q.oldest = ent.newer
	} else {
		ent.older.newer = ent.newer
	}
	if ent.newer == nil {
		q.newest = ent.older
	} else {
		ent.newer.older = ent.older
	}
	ent.dirty, ent.older, ent.newer = false, nil, nil
}
