package state

import (
	"bytes"
	"errors"

	bolt "go.etcd.io/bbolt"
)

// An Incident is the latest event of one incident. While it is open, a later
// one with the same ID replaces it.
type Incident struct {
	ID    string
	Open  bool
	Event []byte
}

// An IncidentQuery selects incidents, the most recently changed first.
type IncidentQuery struct {
	// Resolved includes resolved incidents as well as open ones.
	Resolved bool
	// Limit is the most to return. Zero means all.
	Limit int
	// Before is the Position of the last record of the previous page, or zero.
	Before uint64
	// Match, unless it is nil, keeps only the events that it accepts. It may see
	// the whole history within one transaction, so it must be quick, and must not keep its argument.
	Match func(event []byte) bool
}

func (t *txn) putIncidents(incidents []Incident, history int) error {
	for _, incident := range incidents {
		if err := t.putIncident(incident); err != nil {
			return err
		}
	}
	return t.trim(bucketResolved, func(uint64) bool {
		if t.totals.Resolved <= uint64(history) {
			return false
		}
		t.totals.Resolved--
		return true
	})
}

func (t *txn) putIncident(incident Incident) error {
	id := []byte(incident.ID)
	previous, err := t.get(bucketOpenIndex, id)
	if err == nil && previous != nil {
		err = errors.Join(t.remove(bucketOpen, previous), t.remove(bucketOpenIndex, id))
	}
	if err != nil {
		return err
	}
	t.totals.Order++
	order := number(t.totals.Order)
	if incident.Open {
		return errors.Join(t.put(bucketOpen, order, incident.Event), t.put(bucketOpenIndex, id, order))
	}
	if err := t.remove(bucketProgress, []byte(prefixNote+incident.ID)); err != nil {
		return err
	}
	t.totals.Resolved++
	t.bucket(bucketResolved).FillPercent = 1 // keys only rise, so a page needs no room for later ones
	return t.put(bucketResolved, order, incident.Event)
}

func (t *txn) putNotes(notes map[string][]byte) error {
	for id, note := range notes {
		open, err := t.get(bucketOpenIndex, []byte(id))
		if open != nil {
			err = t.putPrefixed(prefixNote, id, note)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// IncidentNotes returns the latest of Change.Notes for each open incident that has one.
func (s *Store) IncidentNotes() (map[string][]byte, error) {
	notes := map[string][]byte{}
	return notes, s.scan(bucketProgress, func(key, payload []byte) error {
		if id, ok := bytes.CutPrefix(key, []byte(prefixNote)); ok {
			notes[string(id)] = bytes.Clone(payload)
		}
		return nil
	})
}

// Incidents returns the latest event of each incident that the query selects.
func (s *Store) Incidents(query IncidentQuery) (events []Record, err error) {
	err = s.view(func(t *txn) error {
		open, resolved := t.reverseFrom(bucketOpen, query.Before), reverseCursor{}
		if query.Resolved {
			resolved = t.reverseFrom(bucketResolved, query.Before)
		}
		for query.Limit <= 0 || len(events) < query.Limit {
			next := &open
			if bytes.Compare(resolved.key, open.key) > 0 {
				next = &resolved
			}
			if next.key == nil {
				break
			}
			payload, err := unseal(next.bucket, next.key, next.value)
			if err != nil {
				return err
			}
			if query.Match == nil || query.Match(payload) {
				events = append(events, Record{toNumber(next.key), bytes.Clone(payload)})
			}
			next.key, next.value = next.cursor.Prev()
		}
		return nil
	})
	return events, s.explain(err)
}

// A reverseCursor goes through a bucket from high keys to low.
type reverseCursor struct {
	bucket     string
	cursor     *bolt.Cursor
	key, value []byte
}

func (t *txn) reverseFrom(bucket string, before uint64) reverseCursor {
	d := reverseCursor{bucket: bucket, cursor: t.bucket(bucket).Cursor()}
	if key, _ := d.cursor.Seek(number(before)); before == 0 || key == nil {
		d.key, d.value = d.cursor.Last()
	} else {
		d.key, d.value = d.cursor.Prev()
	}
	return d
}
