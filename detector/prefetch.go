package detector

import (
	"unsafe"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

// Prefetch asks the processor to bring a value into its cache, without waiting.
// It is a hint, and changes no result. A caller that feeds thousands of stations
// in turn saves time by giving it each one, a few readings ahead.
func Prefetch[T any](p *T) { prefetch.Value(p) }

// A series is fetched in three rounds, since each gives the addresses for the
// next: its fields, its parts, and then its detectors' state.

// prefetchFrom prepares for a reading of series i. A station's variables mostly come
// in the same order, and while they do, the first two rounds are taken early.
func (s *Station) prefetchFrom(i int) {
	fields, parts := s.series[i:i+1], s.series[i:i+1]
	switch n := len(s.series); i {
	case 0:
		fields, parts, s.expected = s.series[:min(3, n)], s.series[:min(2, n)], 1
	case s.expected:
		fields, parts, s.expected = s.series[min(i+2, n):min(i+3, n)], s.series[i+1:min(i+2, n)], i+1
	}
	for _, one := range fields {
		expect.PrefetchFields(one, unsafe.Offsetof(one.signal))
	}
	for _, one := range parts {
		one.prefetchParts()
	}
}

func (s *series) prefetchParts() {
	s.order.Prefetch()
	s.signal.PrefetchLatest()
	s.detectors.Prefetch()
	s.grader.Prefetch()
	if s.limits != nil {
		prefetch.Value(s.limits)
	}
}
