package detector

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
)

// This file brings every reading to its series' limits, and to the conditions of the station's other series.

func (s *series) setLimits(settings *Settings) {
	if rules := settings.limitRules(s.variable); !rules.None() {
		s.limits = limit.NewWatch(rules)
	}
	s.setConditions(settings)
}

// checkLimits takes any reading, in order or not, and returns what its value is good for.
func (s *series) checkLimits(r *Reading, arrived int64, source limit.Source, out *Output) admit.Status {
	status, value := admit.Usable, admit.Bounded(r.Value)
	if math.IsNaN(value) {
		status = admit.Missing
	}
	if s.limits == nil && len(s.conditions) == 0 {
		return status
	}
	reading := limit.Reading{
		Time: r.Time.UnixMicro(), Value: value, Source: source,
		Cadence: s.cadence(), Movement: s.asSent().Tracks[expect.Fast].Movement.Mean,
	}
	if arrived != admit.NoArrival {
		reading.Arrived = arrived
	}
	if r.Maintenance && source == limit.InOrder {
		s.limits.Detach()
	} else if s.limits != nil && !r.Maintenance {
		var found limit.Result
		status = s.limits.Check(reading, s, &found)
		s.reportLimits(&found, out)
	}
	if len(s.conditions) > 0 {
		if status == admit.Impossible {
			reading.Value = math.NaN()
		}
		s.noteCondition(reading, out)
	}
	return status
}

// breached reports whether the limits answer for the series' present state.
func (s *series) breached() bool {
	latest, _, _ := s.order.Latest()
	return s.limits.Breached(latest)
}

func (s *series) reportLimits(found *limit.Result, out *Output) {
	for i := range found.Breaches {
		s.reportBreach(&found.Breaches[i], out)
	}
	for _, r := range found.Regrades {
		s.grader.Regrade(r.Time, r.Status)
	}
	if s.limits.Waiting() {
		s.station.waiting = true
	}
}

// withLimits does something to the limits of each series that has any, and reports what comes of it.
func (s *Station) withLimits(out *Output, do func(*series, *limit.Result)) {
	s.waiting = false
	for _, one := range s.series {
		if one.limits != nil {
			var found limit.Result
			do(one, &found)
			one.reportLimits(&found, out)
		}
	}
}

// Waiting reports whether the station may be holding back a decision about limits, for readings that
// could be on their way: the rest of a buffer that comes newest first, or the variable of a condition.
// While it is, call Tick.
func (s *Station) Waiting() bool { return s.waiting }

// Tick makes the decisions that have waited for two seconds of such calls, and reports whether the station changed.
func (s *Station) Tick(now time.Time, out *Output) (changed bool) {
	s.withLimits(out, func(one *series, found *limit.Result) {
		changed = one.limits.Tick(now.UnixMicro(), one, found) || changed
	})
	return changed
}

// ReviewLimits ends the incidents that are no breach under the station's settings.
// Call it after UnmarshalBinary, if those differ from the ones that the state was written under.
func (s *Station) ReviewLimits(now time.Time, out *Output) {
	s.withLimits(out, func(one *series, found *limit.Result) {
		latest, _, _ := one.order.Latest()
		value, known := one.valueAt(latest)
		if !known {
			value = math.NaN()
		}
		one.limits.Review(now.UnixMicro(), value, one, found)
	})
	for _, one := range s.series {
		if one.limits != nil && one.limits.Rules.None() {
			one.limits = nil
		}
	}
	s.reviewConditions()
}

// LimitsWatchedSince returns when the first reading arrived that a variable's limits were applied to, or zero.
func (s *Station) LimitsWatchedSince(variable string) time.Time {
	if i := slices.Index(s.variables, variable); i >= 0 && s.series[i].limits.FirstArrival() != 0 {
		return timeAt(s.series[i].limits.FirstArrival())
	}
	return time.Time{}
}

// Recent makes a series a [limit.Series], together with ConditionHistory.
func (s *series) Recent() iter.Seq2[int64, float64] {
	return func(yield func(int64, float64) bool) {
		track := &s.asSent().Tracks[expect.Fast]
		for back := min(track.Count, expect.Window) - 1; back >= 0; back-- {
			if p := track.At(back); !yield(p.Time, s.revisions.valueAt(p.Time, p.Value)) {
				return
			}
		}
	}
}
