package state

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// Undelivered returns the oldest messages, at most limit, that a destination
// has not yet taken, and how many are waiting in all.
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

// Delivered notes that a destination has taken the messages up to a position.
// A message is dropped once every destination has taken it.
func (s *Store) Delivered(destination string, position uint64) error {
	return s.explain(s.update(func(t *txn) error {
		delivered, err := t.delivered(destination)
		if err != nil {
			return err
		}
		if err := t.put(bucketDestinations, []byte(destination), number(min(max(position, delivered), t.totals.Outbox))); err != nil {
			return err
		}
		return t.trimOutbox()
	}))
}

func (t *txn) delivered(destination string) (uint64, error) {
	payload, err := t.get(bucketDestinations, []byte(destination))
	if err == nil && payload == nil {
		err = fmt.Errorf("the outbox has no destination %q; name it in Options.Destinations", destination)
	}
	return toNumber(payload), err
}

func (t *txn) putOutbox(messages [][]byte, wanted bool) error {
	if !wanted {
		return nil
	}
	for _, message := range messages {
		t.totals.Outbox++
		if err := t.put(bucketOutbox, number(t.totals.Outbox), message); err != nil {
			return err
		}
	}
	return nil
}

func (t *txn) trimOutbox() error {
	slowest := t.totals.Outbox
	err := t.each(bucketDestinations, func(_, payload []byte) error {
		slowest = min(slowest, toNumber(payload))
		return nil
	})
	if err != nil {
		return err
	}
	return t.trim(bucketOutbox, func(position uint64) bool { return position <= slowest })
}

// setDestinations writes only if they changed, so that a caller which then
// refuses the contents has left the file as it was.
func (s *Store) setDestinations(names []string) error {
	var known []string
	err := s.view(func(t *txn) error {
		return t.each(bucketDestinations, func(name, _ []byte) error {
			known = append(known, string(name))
			return nil
		})
	})
	if err != nil || slices.Equal(known, slices.Sorted(slices.Values(names))) {
		return err
	}
	return s.update(func(t *txn) error {
		var errs []error
		for _, name := range known {
			if !slices.Contains(names, name) {
				errs = append(errs, t.remove(bucketDestinations, []byte(name)))
			}
		}
		for _, name := range names {
			if !slices.Contains(known, name) {
				errs = append(errs, t.put(bucketDestinations, []byte(name), number(t.totals.Outbox)))
			}
		}
		return errors.Join(append(errs, t.trimOutbox())...)
	})
}
