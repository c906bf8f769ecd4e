package state

import (
	"bytes"
	"errors"
)

// A Change is committed whole or not at all. Parts left at zero change nothing.
type Change struct {
	// Cursor says how far the stream has been taken in.
	Cursor []byte
	// Config is the one under which later journal records are to be replayed.
	Config []byte
	// Journal is appended, if it has data. Positions must rise.
	Journal Record
	// Snapshots replace the earlier ones of their entities.
	Snapshots []Snapshot
	// TrimJournal drops the records up to this position.
	TrimJournal uint64
	// Incidents are applied in order.
	Incidents []Incident
	// Outbox is appended for every destination.
	Outbox [][]byte
	// Held says which open incidents are being kept from some destinations.
	Held []byte
	// Notes are kept, by id, beside the incidents that are open after this change, until they end.
	Notes map[string][]byte
}

// A Record is an entry of the journal or of the outbox. Positions start at 1.
type Record struct {
	Position uint64
	Data     []byte
}

// A Snapshot is the state of one entity. Committing one whose Data is nil removes the entity.
type Snapshot struct {
	Unit string // the entity's name
	Data []byte
}

// Commit returns once the change is synced to disk.
func (s *Store) Commit(change Change) error {
	return s.explain(s.update(func(t *txn) error {
		return errors.Join(
			t.putProgress(keyCursor, change.Cursor),
			t.putProgress(keyConfig, change.Config),
			t.putJournal(change.Journal, change.TrimJournal),
			t.putSnapshots(change.Snapshots),
			t.putIncidents(change.Incidents, s.options.History),
			t.putNotes(change.Notes),
			t.putOutbox(change.Outbox, s.options.Outbox),
			t.putProgress(keyHeld, change.Held),
		)
	}))
}

func (t *txn) putProgress(key string, data []byte) error {
	if data == nil {
		return nil
	}
	return t.put(bucketProgress, []byte(key), data)
}

func (t *txn) putJournal(record Record, trim uint64) error {
	if err := t.trim(bucketJournal, func(position uint64) bool { return position <= trim }); err != nil {
		return err
	}
	if len(record.Data) == 0 || record.Position <= trim {
		return nil
	}
	return t.put(bucketJournal, number(record.Position), record.Data)
}

func (t *txn) putSnapshots(snapshots []Snapshot) (err error) {
	for _, snapshot := range snapshots {
		if snapshot.Data == nil {
			err = t.remove(bucketSnapshots, []byte(snapshot.Unit))
		} else {
			err = t.put(bucketSnapshots, []byte(snapshot.Unit), snapshot.Data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Cursor returns the latest committed cursor, or nil.
func (s *Store) Cursor() ([]byte, error) { return s.progress(keyCursor) }

// Config returns the latest committed config, or nil.
func (s *Store) Config() ([]byte, error) { return s.progress(keyConfig) }

func (s *Store) progress(key string) (data []byte, err error) {
	err = s.view(func(t *txn) error {
		payload, err := t.get(bucketProgress, []byte(key))
		data = bytes.Clone(payload)
		return err
	})
	return data, s.explain(err)
}

// Snapshots visits each entity's snapshot in order of name, until visit fails.
// Data is valid only during the call, and visit must not write to the store.
func (s *Store) Snapshots(visit func(Snapshot) error) error {
	return s.scan(bucketSnapshots, func(key, payload []byte) error {
		return visit(Snapshot{string(key), payload})
	})
}

// Journal visits the journal's records in order, on the same terms as Snapshots.
func (s *Store) Journal(visit func(Record) error) error {
	return s.scan(bucketJournal, func(key, payload []byte) error {
		return visit(Record{toNumber(key), payload})
	})
}

func (s *Store) scan(bucket string, visit func(key, payload []byte) error) error {
	return s.explain(s.view(func(t *txn) error { return t.each(bucket, visit) }))
}
