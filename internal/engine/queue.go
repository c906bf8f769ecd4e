package engine

// A queue links units through their own fields, so that joining it allocates nothing.
type queue struct {
	oldest, newest *unit
	length         int
}

func (q *queue) push(u *unit) {
	if u.dirty, u.older = true, q.newest; q.newest == nil {
		q.oldest = u
	} else {
		q.newest.newer = u
	}
	q.newest = u
	q.length++
}

func (q *queue) remove(u *unit) {
	if u.older == nil {
		q.oldest = u.newer
	} else {
		u.older.newer = u.newer
	}
	if u.newer == nil {
		q.newest = u.older
	} else {
		u.newer.older = u.older
	}
	u.dirty, u.older, u.newer = false, nil, nil
	q.length--
}
