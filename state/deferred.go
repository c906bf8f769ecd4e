package state

import (
	"bytes"
	"errors"
	"slices"
)

// DeliveredExcept is Delivered for a destination that has gone past some messages
// without taking them. Their positions replace those of any earlier call. The outbox
// keeps these deferred messages, unless it is full, and only Deferred returns them.
func (s *Store) DeliveredExcept(destination string, position uint64, deferred []uint64) error {
	return s.explain(s.update(func(t *txn) error {
		if _, err := t.delivered(destination); err != nil {
			return err
		}
		return errors.Join(t.putDeferred(destination, deferred), t.advance(destination, position))
	}))
}

// Deferred returns a destination's deferred messages. One that a full outbox has dropped has no Data.
func (s *Store) Deferred(destination string) (messages []Record, err error) {
	err = s.view(func(t *txn) error {
		positions, err := t.deferred(destination)
		for _, position := range positions {
			payload, err := t.get(bucketOutbox, number(position))
			if err != nil {
				return err
			}
			messages = append(messages, Record{position, bytes.Clone(payload)})
		}
		return err
	})
	return messages, s.explain(err)
}

func (t *txn) deferred(destination string) (positions []uint64, err error) {
	payload, err := t.get(bucketProgress, []byte(prefixDeferred+destination))
	for position := range slices.Chunk(payload, numberSize) {
		positions = append(positions, toNumber(position))
	}
	return positions, err
}

func (t *txn) putDeferred(destination string, positions []uint64) error {
	if len(positions) == 0 {
		return t.remove(bucketProgress, []byte(prefixDeferred+destination))
	}
	var payload []byte
	for _, position := range positions {
		payload = append(payload, number(position)...)
	}
	return t.putPrefixed(prefixDeferred, destination, payload)
}

// CopyDestinations adds each key as a reader of the outbox, with the place and the
// deferred messages of the reader that its value names.
func (s *Store) CopyDestinations(originals map[string]string) error {
	if len(originals) == 0 {
		return nil
	}
	return s.explain(s.update(func(t *txn) error {
		for name, original := range originals {
			position, err := t.delivered(original)
			deferred, deferredErr := t.deferred(original)
			if err := errors.Join(err, deferredErr, t.put(bucketDestinations, []byte(name), number(position)), t.putDeferred(name, deferred)); err != nil {
				return err
			}
		}
		return nil
	}))
}
