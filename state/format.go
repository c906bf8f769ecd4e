package state

import (
	"encoding/binary"
	"errors"
	"hash/crc32"

	bolt "go.etcd.io/bbolt"
)

// formatVersion rises whenever an older release could misread the file. The
// key that holds it, and the way in which it is sealed, never change.
//
// Format 2 adds the keys with a prefix. A file in format 1 stays in it until it gets one.
const formatVersion = 2

// The buckets. Numbers are 8 bytes, big-endian, and each value ends with a
// CRC-32C of the bucket's name, the key and the rest of the value.
const (
	bucketHeader       = "header"       // keyVersion and keyTotals
	bucketProgress     = "progress"     // keyCursor, keyConfig, keyHeld, and the keys with a prefix
	bucketJournal      = "journal"      // position → record
	bucketSnapshots    = "snapshots"    // entity → snapshot
	bucketOpen         = "open"         // order → latest event
	bucketOpenIndex    = "open-index"   // incident id → order
	bucketResolved     = "resolved"     // order → latest event
	bucketOutbox       = "outbox"       // position → message
	bucketDestinations = "destinations" // name → position delivered

	keyVersion = "version"
	keyTotals  = "totals"
	keyCursor  = "cursor"
	keyConfig  = "config"
	keyHeld    = "held"

	prefixDeferred = "deferred/" // and a destination → positions in the outbox
	prefixNote     = "note/"     // and an open incident's id → its note

	numberSize = 8
)

// A value longer than largeValue lies alone, under keyLarge, in a bucket named by
// its key. bbolt keeps two to four values on a leaf however long they are, and
// writes the whole leaf when one changes: each snapshot or journal record would
// have its neighbours written with it.
const (
	largeValue = 8 << 10
	keyLarge   = "value"
)

// lookUp returns the sealed value under a key, or nil, and whether it has a bucket of its own.
func lookUp(b *bolt.Bucket, key []byte) (value []byte, large bool) {
	if own := b.Bucket(key); own != nil {
		return own.Get([]byte(keyLarge)), true
	}
	return b.Get(key), false
}

// eachSealed visits a bucket's sealed values in order of key.
func eachSealed(b *bolt.Bucket, visit func(key, value []byte) error) error {
	return b.ForEach(func(key, value []byte) error {
		if value == nil {
			value, _ = lookUp(b, key)
		}
		return visit(key, value)
	})
}

func dataBuckets() []string {
	return []string{bucketProgress, bucketJournal, bucketSnapshots, bucketOpen, bucketOpenIndex, bucketResolved, bucketOutbox, bucketDestinations}
}

// totals are rewritten by every commit.
type totals struct {
	Checksums uint64 // the sum over all values outside the header
	Order     uint64 // of the latest incident change
	Resolved  uint64 // incidents in bucketResolved
	Outbox    uint64 // position of the latest message
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func toNumber(b []byte) uint64 {
	if len(b) < numberSize {
		return 0
	}
	return binary.BigEndian.Uint64(b)
}

func checksum(bucket string, key, payload []byte) uint32 {
	table := crc32.MakeTable(crc32.Castagnoli)
	sum := crc32.Checksum(append(number(uint64(len(key))), bucket...), table)
	return crc32.Update(crc32.Update(sum, table, key), table, payload)
}

func seal(bucket string, key []byte, payload []byte) []byte {
	value := append(make([]byte, 0, len(payload)+crc32.Size), payload...)
	return binary.BigEndian.AppendUint32(value, checksum(bucket, key, payload))
}

// unseal returns a part of value, which lives only as long as its transaction.
func unseal(bucket string, key, value []byte) ([]byte, error) {
	end := len(value) - crc32.Size
	if end < 0 || uint64(checksum(bucket, key, value[:end])) != storedChecksum(value) {
		return nil, damaged("entry %.40q of %s is missing or fails its checksum", key, bucket)
	}
	return value[:end], nil
}

func storedChecksum(value []byte) uint64 {
	if len(value) < crc32.Size {
		return 0
	}
	return uint64(binary.BigEndian.Uint32(value[len(value)-crc32.Size:]))
}

func initialize(tx *bolt.Tx) error {
	for _, name := range append(dataBuckets(), bucketHeader) {
		if _, err := tx.CreateBucket([]byte(name)); err != nil {
			return err
		}
	}
	t := txn{tx: tx}
	return errors.Join(t.putHeader(keyVersion, number(formatVersion)), t.saveTotals())
}

// txn is a transaction that seals what it writes and checks what it reads.
type txn struct {
	tx     *bolt.Tx
	totals totals
}

func begin(tx *bolt.Tx) (*txn, error) {
	t := &txn{tx: tx}
	payload, err := t.get(bucketHeader, []byte(keyTotals))
	if err != nil {
		return nil, err
	}
	if _, err := binary.Decode(payload, binary.BigEndian, &t.totals); err != nil {
		return nil, damaged("its totals are missing")
	}
	return t, nil
}

func (s *Store) view(read func(*txn) error) error {
	return s.db.View(func(tx *bolt.Tx) error {
		t, err := begin(tx)
		if err != nil {
			return err
		}
		return read(t)
	})
}

func (s *Store) update(write func(*txn) error) error {
	return s.db.Update(func(tx *bolt.Tx) error {
		t, err := begin(tx)
		if err != nil {
			return err
		}
		if err := write(t); err != nil {
			return err
		}
		return t.saveTotals()
	})
}

func (t *txn) saveTotals() error {
	payload, err := binary.Append(nil, binary.BigEndian, t.totals)
	if err != nil {
		return err
	}
	return t.putHeader(keyTotals, payload)
}

func (t *txn) putHeader(key string, payload []byte) error {
	return t.bucket(bucketHeader).Put([]byte(key), seal(bucketHeader, []byte(key), payload))
}

// putPrefixed also raises the file's format, since a release that passed over the key would drop deferred messages.
func (t *txn) putPrefixed(prefix, name string, payload []byte) error {
	return errors.Join(t.putHeader(keyVersion, number(formatVersion)), t.put(bucketProgress, []byte(prefix+name), payload))
}

func (t *txn) bucket(name string) *bolt.Bucket { return t.tx.Bucket([]byte(name)) }

// get returns nil for a key that is not there.
func (t *txn) get(bucket string, key []byte) ([]byte, error) {
	value, large := lookUp(t.bucket(bucket), key)
	if value == nil && !large {
		return nil, nil
	}
	return unseal(bucket, key, value)
}

func (t *txn) put(bucket string, key []byte, payload []byte) error {
	if err := t.remove(bucket, key); err != nil {
		return err
	}
	b, value := t.bucket(bucket), seal(bucket, key, payload)
	t.totals.Checksums += storedChecksum(value)
	// The other buckets' values are short, and are read with cursors.
	if len(value) <= largeValue || bucket != bucketSnapshots && bucket != bucketJournal {
		return b.Put(key, value)
	}
	own, err := b.CreateBucket(key)
	if err != nil {
		return err
	}
	return own.Put([]byte(keyLarge), value)
}

func (t *txn) remove(bucket string, key []byte) error {
	b := t.bucket(bucket)
	value, large := lookUp(b, key)
	if t.totals.Checksums -= storedChecksum(value); large {
		return b.DeleteBucket(key)
	}
	return b.Delete(key)
}

// trim removes a bucket's first entries for as long as drop says so.
func (t *txn) trim(bucket string, drop func(position uint64) bool) error {
	return t.trimExcept(bucket, nil, drop)
}

func (t *txn) trimExcept(bucket string, kept map[uint64]bool, drop func(position uint64) bool) error {
	// Deleting under a bbolt cursor makes it skip entries, so the keys are gathered first.
	var keys [][]byte
	cursor := t.bucket(bucket).Cursor()
	for key, _ := cursor.First(); key != nil && drop(toNumber(key)); key, _ = cursor.Next() {
		if !kept[toNumber(key)] {
			keys = append(keys, key)
		}
	}
	for _, key := range keys {
		if err := t.remove(bucket, key); err != nil {
			return err
		}
	}
	return nil
}

func (t *txn) each(bucket string, visit func(key, payload []byte) error) error {
	return eachSealed(t.bucket(bucket), func(key, value []byte) error {
		payload, err := unseal(bucket, key, value)
		if err != nil {
			return err
		}
		return visit(key, payload)
	})
}
