package interpret

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// A pump is on standby if it can be off for this long, and for this many times as long as it can run. Neither length then means anything.
	standbyTime, standbyRatio = 2 * expect.Day, 10
	// A gap hides no run if it is under this part of the shorter state's longest one.
	harmlessGap = 0.1
)

// runs learns how long each state usually lasts, and times the present one.
type runs struct {
	lengths  [2]maxima // in microseconds
	since    int64     // when the present run began, or was last seen to go on after a gap
	whole    bool      // its beginning was seen
	late     bool      // it has been found too long
	accepted bool
}

// follow starts the clock again after a gap, in which the state may have changed and changed back.
func (r *runs) follow(s *step) {
	if s.interval == 0 || s.gap() && float64(s.interval) > harmlessGap*min(r.lengths[off].largest(), r.lengths[on].largest()) {
		r.late = r.late && s.interval > 0
		r.interrupt(s.time)
	}
}

// interrupt notes that the state was not known until now.
func (r *runs) interrupt(now int64) {
	if r.whole = false; !r.late {
		r.since = now
	}
}

// end learns from a run that has just ended, and begins the next.
func (r *runs) end(s *step, state int) {
	switch length := float64(s.time - r.since); {
	case !r.whole:
	case r.late && !r.accepted:
		r.lengths[state].addExcess(s.time, length)
	default:
		r.lengths[state].add(s.time, length)
	}
	*r = runs{lengths: r.lengths, since: s.time, whole: s.interval > 0 && !s.gap()}
}

func (r *runs) standby() bool {
	idle := r.lengths[off].largest()
	return idle >= float64(standbyTime) && idle >= standbyRatio*r.lengths[on].largest()
}

// overdue reports whether the present run is clearly too long.
func (r *runs) overdue(s *step, state int, budget float64) (trouble Trouble, found bool) {
	length, usual := float64(s.time-r.since), r.lengths[state].largest()
	if r.accepted || length <= usual && !r.late {
		return trouble, false
	}
	// Each end of a run is known only to within a reading.
	limit := r.lengths[state].limit(budget) + 2*float64(s.cadence)
	if r.late = r.late || length > limit && !r.standby(); !r.late {
		return trouble, false
	}
	const second = 1e6
	return Trouble{
		Detector: LengthName, Onset: r.since, From: usual / second, To: length / second,
		Statistic: length / second, Threshold: min(limit, length) / second, state: state,
	}, true
}

func (r *runs) code(c *codec.Coder) {
	r.lengths[off].code(c)
	r.lengths[on].code(c)
	c.Int64(&r.since)
	c.Bool(&r.whole, &r.late, &r.accepted)
}
