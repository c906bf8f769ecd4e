package group

import (
	"math"
	"time"
)

// A Weight is one member's part in the test. The targets' weights sum to 1. A
// control's is the relative change in the targets that a lasting one in it predicts.
type Weight struct {
	Value float64
	InUse bool
}

// Status describes a group. Its fields are those of detector.GroupStatus.
type Status struct {
	Weights                []Weight
	Learning               bool
	Periods                float64
	Block, TimeToDetection time.Duration
	Budget, Watched        time.Duration
	Alerts                 int
	Reoptimizations        int
	Reoptimized            time.Time
}

// Status describes the group as of its latest block.
func (g *Group) Status() Status {
	s := Status{
		Weights: make([]Weight, len(g.members)), Learning: true,
		Block: duration(float64(g.grid.width)), Budget: duration(float64(g.budget())), Watched: duration(float64(g.watched)),
		Alerts: g.alerts, Reoptimizations: g.reoptimizations,
	}
	if g.reoptimizations > 0 {
		s.Reoptimized = time.UnixMicro(g.reoptimized).UTC()
	}
	if !g.model.fitted() {
		return s
	}
	for i, t := range g.model.targets {
		s.Weights[t.member] = Weight{g.model.weights[i], true}
	}
	for i, c := range g.model.controls {
		s.Weights[c.member] = Weight{g.model.coefficients[i*g.model.tapsEach()], true}
	}
	for i, state := range g.membership.states {
		if state.out {
			s.Weights[i] = Weight{}
		}
	}
	s.Learning = g.calibration.learning(g.budgetBlocks())
	s.Periods = g.periods()
	s.TimeToDetection = duration(s.Periods * float64(g.grid.width))
	return s
}

// Open reports whether an Opened and a Dropped event still await their ends.
func (g *Group) Open() (opened, dropped bool) {
	return g.incident.phase == alerting, g.membership.announced
}

// periods returns the number of blocks after which the expected statistic for
// the set change reaches the threshold, at the usual noise. Beyond the horizon
// it is an extrapolation.
func (g *Group) periods() float64 {
	n, signature := &g.model.noise, g.scan.signature
	for blocks := g.persistence(); blocks <= horizon; blocks++ {
		if n.expected(signature, g.shift(), blocks) >= g.warning {
			return float64(blocks)
		}
	}
	return math.Ceil(horizon * g.warning / max(n.expected(signature, g.shift(), horizon), 1e-6))
}

// duration converts microseconds, stopping at the longest Duration, 292 years.
func duration(microseconds float64) time.Duration {
	return time.Duration(min(microseconds, 9.2e15)) * time.Microsecond
}
