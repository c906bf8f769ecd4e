// Package timeline puts any number of readings into stable time order, in
// bounded memory. What does not fit is sorted in a temporary file, by an external merge sort.
package timeline

import (
	"bufio"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const (
	recordBytes = 24
	// defaultRunLength readings (24 MiB) are sorted in memory at a time.
	defaultRunLength = 1 << 20
)

type record struct {
	seconds int64
	nanos   uint32
	label   uint32
	value   float64
}

func (r record) before(other record) bool {
	return r.seconds < other.seconds || r.seconds == other.seconds && r.nanos < other.nanos
}

type label struct{ station, variable, unit string }

// Timeline gathers readings, then yields them by time, and those of equal time
// in the order they were added. The zero value is ready to use; Close it.
type Timeline struct {
	// Unsorted, if it is set before the first Add, has all readings yielded in the order they were added.
	Unsorted bool

	runLength int
	labels    []label
	indexOf   map[label]uint32
	// current is the run being gathered. Earlier ones lie sorted in spill.
	current, scratch []record
	spill            *os.File
	spilled          int
}

// Add adds a reading.
func (t *Timeline) Add(o ingest.Observation) error {
	if t.indexOf == nil {
		t.indexOf = map[label]uint32{}
		if t.runLength == 0 {
			t.runLength = defaultRunLength
		}
	}
	key := label{o.Station, o.Variable, o.Unit}
	index, known := t.indexOf[key]
	if !known {
		index = uint32(len(t.labels))
		t.indexOf[key] = index
		t.labels = append(t.labels, key)
	}
	if len(t.current) == t.runLength {
		if err := t.spillRun(); err != nil {
			return fmt.Errorf("cannot sort the readings in a temporary file: %w; free some space there, or set TMPDIR", err)
		}
	}
	t.current = append(t.current, record{o.Time.Unix(), uint32(o.Time.Nanosecond()), index, o.Value})
	return nil
}

// Len returns the number of readings.
func (t *Timeline) Len() int { return t.spilled*t.runLength + len(t.current) }

func (t *Timeline) spillRun() (err error) {
	if t.spill == nil {
		if t.spill, err = os.CreateTemp("", "gaugewatch-sort-"); err != nil {
			return err
		}
		// Where an open file can be unlinked, not even a kill leaves it behind.
		_ = os.Remove(t.spill.Name())
	}
	t.sortCurrent()
	out := bufio.NewWriterSize(t.spill, 1<<16)
	var b [recordBytes]byte
	for _, r := range t.current {
		binary.LittleEndian.PutUint64(b[0:], uint64(r.seconds))
		binary.LittleEndian.PutUint32(b[8:], r.nanos)
		binary.LittleEndian.PutUint32(b[12:], r.label)
		binary.LittleEndian.PutUint64(b[16:], math.Float64bits(r.value))
		if _, err := out.Write(b[:]); err != nil {
			return err
		}
	}
	t.current = t.current[:0]
	t.spilled++
	return out.Flush()
}

// sortCurrent is a natural merge sort. Files hold a few ascending stretches,
// which it merges in a few passes; slices.SortStableFunc would not profit from them.
func (t *Timeline) sortCurrent() {
	for !t.Unsorted && ascendingPrefix(t.current) < len(t.current) {
		if cap(t.scratch) < len(t.current) {
			t.scratch = make([]record, len(t.current))
		}
		merged := t.scratch[:0]
		for rest := t.current; len(rest) > 0; {
			left := rest[:ascendingPrefix(rest)]
			rest = rest[len(left):]
			right := rest[:ascendingPrefix(rest)]
			rest = rest[len(right):]
			for len(left) > 0 && len(right) > 0 {
				if right[0].before(left[0]) {
					merged, right = append(merged, right[0]), right[1:]
				} else {
					merged, left = append(merged, left[0]), left[1:]
				}
			}
			merged = append(append(merged, left...), right...)
		}
		t.current, t.scratch = merged, t.current
	}
}

func ascendingPrefix(records []record) int {
	for i := 1; i < len(records); i++ {
		if records[i].before(records[i-1]) {
			return i
		}
	}
	return len(records)
}

// Each calls visit for every reading in order, and stops at its first error.
func (t *Timeline) Each(visit func(ingest.Observation) error) error {
	t.sortCurrent()
	t.scratch = nil
	var runs runHeap
	for i := range t.spilled + 1 {
		r := &run{order: i, unsorted: t.Unsorted}
		if size := int64(t.runLength) * recordBytes; i < t.spilled {
			r.file = bufio.NewReaderSize(io.NewSectionReader(t.spill, int64(i)*size, size), 1<<16)
		} else {
			r.memory = t.current
		}
		if more, err := r.advance(); err != nil {
			return err
		} else if more {
			heap.Push(&runs, r)
		}
	}
	for len(runs) > 0 {
		head := runs[0].head
		l := t.labels[head.label]
		at := time.Unix(head.seconds, int64(head.nanos)).UTC()
		if err := visit(ingest.Observation{Station: l.station, Variable: l.variable, Time: at, Value: head.value, Unit: l.unit}); err != nil {
			return err
		}
		if more, err := runs[0].advance(); err != nil {
			return err
		} else if more {
			heap.Fix(&runs, 0)
		} else {
			heap.Pop(&runs)
		}
	}
	return nil
}

// Close removes the temporary file, if there is one.
func (t *Timeline) Close() {
	if t.spill != nil {
		_ = t.spill.Close()
		_ = os.Remove(t.spill.Name())
	}
}

// run reads one sorted run, from the file or from memory.
type run struct {
	head     record
	order    int
	unsorted bool
	file     *bufio.Reader
	memory   []record
	buffer   [recordBytes]byte
}

func (r *run) advance() (more bool, err error) {
	if r.file == nil {
		if more = len(r.memory) > 0; more {
			r.head, r.memory = r.memory[0], r.memory[1:]
		}
		return more, nil
	}
	b := r.buffer[:]
	if _, err := io.ReadFull(r.file, b); errors.Is(err, io.EOF) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("cannot read the sorted readings back: %w", err)
	}
	le := binary.LittleEndian
	r.head = record{int64(le.Uint64(b)), le.Uint32(b[8:]), le.Uint32(b[12:]), math.Float64frombits(le.Uint64(b[16:]))}
	return true, nil
}

type runHeap []*run

func (h runHeap) Len() int      { return len(h) }
func (h runHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(r any)   { *h = append(*h, r.(*run)) }

func (h runHeap) Less(i, j int) bool {
	if h[i].unsorted {
		return h[i].order < h[j].order
	}
	return h[i].head.before(h[j].head) || !h[j].head.before(h[i].head) && h[i].order < h[j].order
}

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
