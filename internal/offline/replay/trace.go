package replay

import (
	"cmp"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A sample is a value and its time in Unix microseconds.
type sample struct {
	at    int64
	value float64
}

// A bucket is what is kept of a stretch of readings: the extremes, and the first with the worst flag.
type bucket struct {
	low, high, worst sample
	flag             detector.Flag // of worst: Suspect, Fail, or zero if there is neither
	tests            detector.Tests
}

func (b *bucket) merge(other bucket) {
	if other.low.value < b.low.value {
		b.low = other.low
	}
	if other.high.value > b.high.value {
		b.high = other.high
	}
	if other.flag > b.flag {
		b.worst, b.flag, b.tests = other.worst, other.flag, other.tests
	}
}

// A trace is a series thinned as it streams by. Its buckets are equal stretches of time, which
// double whenever there are too many. Empty ones are not stored, so a gap costs no detail.
type trace struct {
	buckets []bucket // in time order
	shift   uint     // a bucket is 2^shift microseconds long
}

func (t *trace) slot(b bucket) int64 { return b.low.at >> t.shift }

// add takes a graded reading, and keeps the trace within a limit of at least two buckets.
func (t *trace) add(g *detector.Grade, limit int) {
	if math.IsNaN(g.Reading.Value) {
		return
	}
	s := sample{g.Reading.Time.UnixMicro(), g.Reading.Value}
	b := bucket{low: s, high: s}
	if g.Flag == detector.Suspect || g.Flag == detector.Fail {
		b.worst, b.flag, b.tests = s, g.Flag, g.Tests
	}
	i := len(t.buckets) - 1
	found := i >= 0 && t.slot(t.buckets[i]) == t.slot(b)
	if !found { // It nearly always goes last, but not after a misdated reading.
		i, found = slices.BinarySearchFunc(t.buckets, t.slot(b), func(b bucket, slot int64) int { return cmp.Compare(t.slot(b), slot) })
	}
	if found {
		t.buckets[i].merge(b)
		return
	}
	t.buckets = slices.Insert(t.buckets, i, b)
	t.coarsen(limit)
}

func (t *trace) coarsen(limit int) {
	for len(t.buckets) > limit {
		t.shift++
		merged := t.buckets[:1]
		for _, b := range t.buckets[1:] {
			if last := &merged[len(merged)-1]; t.slot(*last) == t.slot(b) {
				last.merge(b)
			} else {
				merged = append(merged, b)
			}
		}
		t.buckets = merged
	}
	if cap(t.buckets) > limit+limit/4 {
		t.buckets = append(make([]bucket, 0, limit+1), t.buckets...)
	}
}
