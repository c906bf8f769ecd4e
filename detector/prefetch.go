package detector

import "github.com/gaugewatch/gaugewatch/detector/internal/prefetch"

// A series is fetched in three steps, since each gives the addresses for the next.

func (s *series) prefetchFields() {
	prefetch.Before(s, &s.signal)
	s.signal.PrefetchFields()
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
