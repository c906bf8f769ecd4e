package expect

import (
	"unsafe"

	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
)

// PrefetchFields asks for a value up to the signal at an offset within it, and
// for all of that signal but its windows and cycles.
func PrefetchFields[T any](holder *T, signal uintptr) {
	const fields, size = unsafe.Offsetof(Track{}.points), unsafe.Sizeof(Track{})
	tracks := signal + unsafe.Offsetof(Signal{}.Tracks)
	prefetch.Part(holder, 0, tracks+fields)
	for tier := Middle; tier < Tiers; tier++ {
		prefetch.Part(holder, tracks+uintptr(tier)*size, fields)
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
