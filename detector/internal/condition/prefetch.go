package condition

import "github.com/gaugewatch/gaugewatch/detector/internal/prefetch"

// PrefetchFields asks for all of s but its windows and cycles.
func (s *Signal) PrefetchFields() {
	prefetch.Before(s, &s.Tracks[Fast].points)
	for tier := Middle; tier < Tiers; tier++ {
		prefetch.Before(&s.Tracks[tier], &s.Tracks[tier].points)
	}
}

// PrefetchLatest asks for the points and the part of the cycle that the next reading needs.
func (s *Signal) PrefetchLatest() {
	fast := &s.Tracks[Fast]
	if n := len(fast.cycle.slots); n > 0 {
		prefetch.Slice(fast.cycle.slots[fast.slot:min(fast.slot+3, n)])
	}
	fast.prefetchPoints(14)
}

// PrefetchWindows asks for the windows of the tracks that the latest reading advanced.
func (s *Signal) PrefetchWindows() {
	const long = 42 // the longest look back of any default test
	fast := &s.Tracks[Fast]
	if fast.Count%2 == 0 { // the tests that look far back run at even counts
		fast.prefetchPoints(long)
	}
	for tier := Middle; tier < Tiers; tier++ {
		if track := &s.Tracks[tier]; track.Fresh {
			track.prefetchPoints(32)
		} else if tier == Middle {
			track.prefetchPoints(12)
		}
	}
}

// prefetchPoints asks for the latest points, and the place of the next.
func (t *Track) prefetchPoints(latest int) {
	end := t.Count%Window + 1
	start := end - 1 - latest
	prefetch.Slice(t.points[max(start, 0):end])
	if start < 0 {
		prefetch.Slice(t.points[Window+start:])
	}
}
