package detector

import (
	"unsafe"

	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
	"github.com/gaugewatch/gaugewatch/internal/prefetch"
)

// A series is fetched in three steps, since each gives the addresses for the
// next: its fields, its parts, and then its tests' state.

// prefetchFrom prepares for a reading of series i. A station's variables mostly come
// in the same order, and while they do, the first two steps are taken early.
func (s *Station) prefetchFrom(i int) {
	fields, parts := s.series[i:i+1], s.series[i:i+1]
	switch n := len(s.series); i {
	case 0:
		fields, parts, s.expected = s.series[:min(3, n)], s.series[:min(2, n)], 1
	case s.expected:
		fields, parts, s.expected = s.series[min(i+2, n):min(i+3, n)], s.series[i+1:min(i+2, n)], i+1
	}
	for _, one := range fields {
		condition.PrefetchFields(one, unsafe.Offsetof(one.signal))
	}
	for _, one := range parts {
		one.prefetchParts()
	}
}

func (s *series) prefetchParts() {
	prefetch.Slice(s.times.runs[max(len(s.times.runs)-1, 0):])
	s.signal.PrefetchLatest()
	prefetch.Slice(s.channels)
	prefetch.Slice(s.grader.waiting)
}

func (s *series) prefetchTests() {
	const usualState = 48 // bytes
	s.signal.PrefetchWindows()
	for i := range s.channels {
		if c := &s.channels[i]; s.signal.Tracks[c.tier].Fresh {
			prefetch.Boxed(&c.test, usualState)
			if c.filled == c.window() {
				c.tails[0].Prefetch()
				c.tails[1].Prefetch()
			}
		}
	}
}
