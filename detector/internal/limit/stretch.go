package limit

// A finding is a run of readings that are not in order, and show a breach.
type finding struct {
	span
	bound
	level       Level
	runs        [levelCount]span // the part of it at each level
	outer       bound            // the limit at the warning level
	value       float64
	within      int64
	source      Source
	unconfirmed bool
}

// A stretch is the incident for such readings. It grows at either end.
//
// When a buffer comes newest first, the onset is the last thing to arrive. So a
// stretch is held, unannounced, for as long as it grows backwards.
type stretch struct {
	finding    // all its readings, described by the one that took it to its level
	open, held bool
	key        string
	edges      span  // with the readings next to it that are not clear of the limit
	after      int64 // the first reading inside the limits that follows it; not after last when there is none
	// Readings since it last grew: those clear of the limit beside it, those in order, and all.
	clear, inOrder, others int

	timer timer
}

func (s *stretch) near(other span, at place) bool {
	return s.edges.widened(at.incidentReach()).meets(other)
}

func (s *stretch) begin(f *finding, key string) {
	*s = stretch{finding: *f, open: true, held: true, key: key, edges: f.span, after: f.last}
}

func (s *stretch) grow(f *finding, out *Result) {
	if f.first >= s.first {
		s.release(out)
	}
	whole, escalates := s.union(f.span), f.level > s.level
	if escalates || s.held && f.level == s.level {
		s.finding = *f
	}
	s.span, s.edges = whole, s.edges.union(whole)
	s.clear, s.inOrder, s.others, s.timer = 0, 0, 0, timer{}
	if escalates && !s.held {
		out.Breaches = append(out.Breaches, s.breach())
	}
}

// release announces a stretch that is held.
func (s *stretch) release(out *Result) {
	if s.held {
		s.held = false
		out.Breaches = append(out.Breaches, s.breach())
	}
}

// noteInside takes the time of a reading that is inside the limits.
func (s *stretch) noteInside(time int64, at place) {
	if s.open && time > s.last && s.near(span{time, time}, at) && (s.after <= s.last || time < s.after) {
		s.after = time
	}
}

// pass takes a reading that is not in order, and adds nothing to the stretch.
func (s *stretch) pass(at place, inside, wellInside, deadband bool, out *Result) {
	if !s.open {
		return
	}
	s.release(out)
	s.others++
	here := span{at.time, at.time}
	if wellInside || inside && !deadband {
		s.noteInside(at.time, at)
	}
	switch {
	case !s.near(here, at) || s.holds(at.time):
	case wellInside && deadband && at.forwards() && s.edges.holds(at.previous):
		s.clear = readingsWellInside
	case wellInside:
		s.clear++
	case inside && deadband:
		s.edges, s.clear, s.others = s.edges.union(here), 0, 0
	default:
		s.edges, s.clear = s.edges.union(here), 0
	}
	if s.clear >= readingsWellInside || s.others >= readingsJustInside {
		s.end(out)
	}
}

// passInOrder takes a reading in order. One or two may come between those of a buffer.
func (s *stretch) passInOrder(out *Result) {
	s.release(out)
	if s.inOrder++; s.inOrder >= readingsWellInside {
		s.end(out)
	}
}

func (s *stretch) end(out *Result) {
	if !s.open {
		return
	}
	s.release(out)
	s.open = false
	b := s.breach()
	if b.Time = max(s.after, s.last); s.after <= s.last {
		b.Ending = NoFurtherRecord
	}
	out.Breaches = append(out.Breaches, b)
}

func (s *stretch) breach() Breach {
	return Breach{
		Open: s.open, Level: s.level, Name: s.name, Limit: s.limit, Value: s.value, Within: s.within,
		Time: s.last, Onset: s.first, Since: s.runs[s.level].first, Source: s.source, Key: s.key, Unconfirmed: s.unconfirmed,
	}
}
