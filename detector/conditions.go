package detector

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
)

// The history of a condition is kept by the series of its variable, since that may report before any that depends on it.

// setConditions gives the series a history for each condition that the settings say it is the variable of.
func (s *series) setConditions(settings *Settings) {
	for _, condition := range settings.ConditionOf {
		s.historyOf(condition.internal())
	}
}

// historyOf returns a condition's history. One that is new begins with the readings that are still known.
func (s *series) historyOf(condition limit.Condition) *limit.ConditionHistory {
	for _, h := range s.conditions {
		if h.Condition == condition {
			return h
		}
	}
	h := &limit.ConditionHistory{Condition: condition}
	for _, r := range s.asSent().ReadingsFrom(math.MinInt64) {
		h.Add(limit.Reading{Time: r.Time, Value: r.Value, Cadence: s.cadence()})
	}
	s.conditions = append(s.conditions, h)
	return h
}

// ConditionHistory returns that of the series' own limits, or nil if its variable has not reported.
func (s *series) ConditionHistory() *limit.ConditionHistory {
	condition := s.limits.Rules.While
	if i := slices.Index(s.station.variables, condition.Variable); i >= 0 && condition.Variable != "" {
		return s.station.series[i].historyOf(condition)
	}
	return nil
}

// noteCondition takes a reading of a condition's variable, and judges the readings that were waiting for it.
func (s *series) noteCondition(r limit.Reading, out *Output) {
	for _, h := range s.conditions {
		h.Add(r)
	}
	if !s.station.waiting {
		return
	}
	for _, one := range s.station.series {
		if one.limits != nil && one.limits.Rules.While.Variable == s.variable {
			var found limit.Result
			one.limits.Resume(one, &found)
			one.reportLimits(&found, out)
		}
	}
}

// reviewConditions keeps only the histories that the present settings ask for.
func (s *Station) reviewConditions() {
	var wanted []*limit.ConditionHistory
	for _, one := range s.series {
		for _, condition := range s.settings(one.variable).ConditionOf {
			wanted = append(wanted, one.historyOf(condition.internal()))
		}
		if one.limits != nil {
			wanted = append(wanted, one.ConditionHistory())
		}
	}
	for _, one := range s.series {
		one.conditions = slices.DeleteFunc(one.conditions, func(h *limit.ConditionHistory) bool { return !slices.Contains(wanted, h) })
	}
}
