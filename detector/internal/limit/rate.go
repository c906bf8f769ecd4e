package limit

import (
	"cmp"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// windowParts is into how many parts a window divides the rate's span of time. Of each it
// keeps the lowest and the highest reading, so it holds at most about four times this many.
const windowParts = 32

type point struct {
	time  int64
	value float64
}

// A window holds, in order of time, the readings that the next may be compared with.
type window []point

// A change is between two readings.
type change struct {
	from, to point
	allowed  float64
}

func (c change) size() float64 { return c.to.value - c.from.value }

func (c change) tooFast() bool { return exceeds(math.Abs(c.size()), c.allowed, c.from.value) }

// between scales the limit for readings that are further apart than its span of time.
func (r *Rules) between(from, to point) change {
	return change{from, to, r.Rate * max(1, float64(to.time-from.time)/float64(r.Per))}
}

// tooFast returns the largest change that ends at p and is too fast, or else the earliest one that begins there.
func (w window) tooFast(p point, rules *Rules) (found change, ok bool) {
	for i, other := range w {
		switch {
		case other.time < p.time:
			nearest := i+1 == len(w) || w[i+1].time >= p.time
			c := rules.between(other, p)
			if (nearest || p.time-other.time <= rules.Per) && c.tooFast() && (!ok || math.Abs(c.size()) >= math.Abs(found.size())) {
				found, ok = c, true
			}
		case other.time > p.time && !ok:
			nearest := i == 0 || w[i-1].time <= p.time
			if c := rules.between(p, other); (nearest || other.time-p.time <= rules.Per) && c.tooFast() {
				return c, true
			}
		}
	}
	return found, ok
}

// add keeps p, in place of any reading at the same time, and drops what a reading next to it will not need.
func (w *window) add(p point, per int64) {
	part := func(q point) int64 { return q.time - expect.FloorMod(q.time, max(per/windowParts, 1)) }
	lowest, highest := p, p
	for _, q := range *w {
		if q.time != p.time && part(q) == part(p) {
			if q.value < lowest.value {
				lowest = q
			} else if q.value > highest.value {
				highest = q
			}
		}
	}
	*w = slices.DeleteFunc(*w, func(q point) bool {
		return q.time == p.time || max(q.time-p.time, p.time-q.time) > per || part(q) == part(p) && q != lowest && q != highest
	})
	i, _ := slices.BinarySearchFunc(*w, p.time, func(q point, time int64) int { return cmp.Compare(q.time, time) })
	*w = slices.Insert(*w, i, p)
}

func (w *window) cut(time int64) {
	*w = slices.DeleteFunc(*w, func(p point) bool { return p.time >= time })
}

// rate is the incident for readings in order that change too fast.
type rate struct {
	window window
	beyond bool   // a change was too fast, and has to hold for the delay
	change change // the first such
	open   bool
	inside int // readings in a row since the last such change
}

func (w *Watch) judgeRate(r *Reading, condition State, out *Result) {
	s, p := &w.rate, point{r.Time, r.Value}
	if condition == Off {
		w.Detach()
		s.end(r.Time, ConditionEnded, out)
		return
	} else if w.Rules.impossible(r.Value) {
		return
	}
	if s.beyond && !s.holds(p) {
		// It was a spike, and the way back from it is no change either.
		w.rateRecord.reported.add(span{s.change.to.time, max(r.Time, s.change.to.time) + w.Rules.Per})
		s.window.cut(s.change.to.time)
		s.beyond = false
	}
	s.window.cut(r.Time)
	c, tooFast := s.window.tooFast(p, &w.Rules)
	s.window.add(p, w.Rules.Per)
	if tooFast && s.open && r.Time < s.change.to.time {
		s.end(r.Time, ClockWentBack, out)
	}
	if tooFast && !s.open && !s.beyond && (r.Source == InOrder || !w.rateRecord.reported.holds(r.Time)) {
		s.beyond, s.change = true, c
	}
	switch since := s.change.to.time; {
	case s.beyond && r.Time-since >= w.Rules.For:
		s.beyond, s.open, s.inside = false, true, 0
		w.rateRecord.reported.add(span{since, r.Time})
		b := s.breach(r.Time)
		b.Limit, b.Source, b.Unconfirmed = w.Rules.Rate, r.Source, condition == Unknown
		out.Breaches = append(out.Breaches, b)
	case !s.open:
	case tooFast:
		s.inside = 0
		w.rateRecord.reported.add(span{since, r.Time})
	default:
		if s.inside++; s.inside >= readingsWellInside {
			s.end(r.Time, Recovered, out)
		}
	}
}

// holds reports whether a reading is still too far from where the change began.
func (s *rate) holds(p point) bool {
	c := change{s.change.from, p, s.change.allowed}
	return p.time >= s.change.to.time && c.tooFast() && (c.size() > 0) == (s.change.size() > 0)
}

func (s *rate) breach(now int64) Breach {
	c := s.change
	return Breach{Open: s.open, Name: Rate, Value: c.size(), Within: c.to.time - c.from.time, Time: now, Onset: c.to.time, Since: c.to.time}
}

func (s *rate) end(now int64, ending Ending, out *Result) {
	if s.open {
		s.open = false
		b := s.breach(now)
		b.Ending = ending
		out.Breaches = append(out.Breaches, b)
	}
}
