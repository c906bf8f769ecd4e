package state

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Undelivered returns the oldest messages, at most limit, that a destination
// has not yet reached, and how many are waiting in all.
func (s *Store) Undelivered(destination string, limit int) (messages []Record, waiting int, err error) {
	err = s.view(func(t *txn) error {
		delivered, err := t.delivered(destination)
		if err != nil {
			return err
		}
		waiting = int(t.totals.Outbox - delivered)
		cursor := t.bucket(bucketOutbox).Cursor()
		for key, value := cursor.Seek(number(delivered + 1)); key != nil && len(messages) < limit; key, value = cursor.Next() {
			payload, err := unseal(bucketOutbox, key, value)
			if err != nil {
				return err
			}
			messages = append(messages, Record{toNumber(key), bytes.Clone(payload)})
		}
		return nil
	})
	return messages, waiting, s.explain(err)
}

// Waiting returns, for every destination, the number of messages that it has not reached or has deferred.
func (s *Store) Waiting() (map[string]int, error) {
	waiting := map[string]int{}
	err := s.view(func(t *txn) error {
		return t.each(bucketDestinations, func(key, payload []byte) error {
			deferred, err := t.deferred(string(key))
			waiting[string(key)] = int(t.totals.Outbox-toNumber(payload)) + len(deferred)
			return err
		})
	})
	return waiting, s.explain(err)
}

// Delivered notes that a destination has taken the messages up to a position.
// A message is dropped once every destination has taken it.
func (s *Store) Delivered(destination string, position uint64) error {
	return s.explain(s.update(func(t *txn) error { return t.advance(destination, position) }))
}

func (t *txn) advance(destination string, position uint64) error {
	delivered, err := t.delivered(destination)
	if err != nil {
		return err
	}
	if err := t.put(bucketDestinations, []byte(destination), number(min(max(position, delivered), t.totals.Outbox))); err != nil {
		return err
	}
	return t.trimOutbox()
}

func (t *txn) delivered(destination string) (uint64, error) {
	payload, err := t.get(bucketDestinations, []byte(destination))
	if err == nil && payload == nil {
		err = fmt.Errorf("the outbox has no destination %q; name it in Options.Destinations", destination)
	}
	return toNumber(payload), err
}

func (t *txn) putOutbox(messages [][]byte, limit int) error {
	if anyone, _ := t.bucket(bucketDestinations).Cursor().First(); anyone == nil || len(messages) == 0 {
		return nil
	}
	for _, message := range messages {
		t.totals.Outbox++
		if err := t.put(bucketOutbox, number(t.totals.Outbox), message); err != nil {
			return err
		}
	}
	return t.trim(bucketOutbox, func(position uint64) bool { return t.totals.Outbox-position >= uint64(limit) })
}

// SkipOverflow moves a destination past the messages that a full outbox has
// dropped before it took them, and returns their number.
func (s *Store) SkipOverflow(destination string) (int, error) {
	var delivered, dropped uint64
	err := s.view(func(t *txn) (err error) {
		if oldest, _ := t.bucket(bucketOutbox).Cursor().First(); oldest != nil {
			dropped = toNumber(oldest) - 1
		}
		delivered, err = t.delivered(destination)
		return err
	})
	if err != nil || dropped <= delivered {
		return 0, s.explain(err)
	}
	return int(dropped - delivered), s.Delivered(destination, dropped)
}

// IsOpen reports whether an incident is open.
func (s *Store) IsOpen(id string) (open bool, err error) {
	err = s.view(func(t *txn) error {
		order, err := t.get(bucketOpenIndex, []byte(id))
		open = order != nil
		return err
	})
	return open, s.explain(err)
}

// OpenAndHeld returns, as of one commit, the latest event of each open incident
// and the latest Change.Held, which may be nil.
func (s *Store) OpenAndHeld() (open []Record, held []byte, err error) {
	err = s.view(func(t *txn) error {
		payload, err := t.get(bucketProgress, []byte(keyHeld))
		held = bytes.Clone(payload)
		return errors.Join(err, t.each(bucketOpen, func(key, payload []byte) error {
			open = append(open, Record{toNumber(key), bytes.Clone(payload)})
			return nil
		}))
	})
	return open, held, s.explain(err)
}

// trimOutbox removes the messages that every destination has passed, and none has deferred.
func (t *txn) trimOutbox() error {
	slowest, kept := t.totals.Outbox, map[uint64]bool{}
	err := t.each(bucketDestinations, func(name, payload []byte) error {
		slowest = min(slowest, toNumber(payload))
		deferred, err := t.deferred(string(name))
		for _, position := range deferred {
			kept[position] = true
		}
		return err
	})
	if err != nil {
		return err
	}
	return t.trimExcept(bucketOutbox, kept, func(position uint64) bool { return position <= slowest })
}

// SetDestinations replaces the readers of the outbox, as Options.Destinations
// does. It returns how many messages each forgotten one had yet to take, if any.
func (s *Store) SetDestinations(names []string) (abandoned map[string]int, err error) {
	abandoned, err = s.Waiting()
	known := slices.Sorted(maps.Keys(abandoned))
	maps.DeleteFunc(abandoned, func(name string, waiting int) bool { return waiting == 0 || slices.Contains(names, name) })
	// Without a change there is no write, so a caller that then refuses the contents has left the file as it was.
	if err != nil || slices.Equal(known, slices.Sorted(slices.Values(names))) {
		return nil, err
	}
	return abandoned, s.explain(s.update(func(t *txn) error {
		var errs []error
		for _, name := range known {
			if !slices.Contains(names, name) {
				errs = append(errs, t.remove(bucketDestinations, []byte(name)), t.putDeferred(name, nil))
			}
		}
		for _, name := range names {
			if !slices.Contains(known, name) {
				errs = append(errs, t.put(bucketDestinations, []byte(name), number(t.totals.Outbox)))
			}
		}
		return errors.Join(append(errs, t.trimOutbox())...)
	}))
}
