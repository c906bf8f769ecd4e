package detector

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

// missingReadings is how many values in a row must be missing, over at least an hour, for an incident.
const missingReadings = 12

// missing watches for a sensor that still reports, but only that it has no value.
type missing struct {
	count int // missing readings in a row
	since int64
	open  bool
}

func (m *missing) observe(s *series, now int64, absent bool, out *Output) {
	if !absent {
		m.count = 0
	} else if m.count++; m.count == 1 {
		m.since = now
	}
	// The cadence is that of the values, so the empty cells of a rarely measured column do not count.
	cadence := s.signal.Cadence()
	open := absent && (m.open || m.count >= missingReadings && cadence > 0 && now-m.since >= max(condition.Hour, (missingReadings-1)*cadence))
	if open != m.open {
		m.open = open
		decision := s.decision(TopicMissing, now, m.since)
		decision.Active, decision.Kind, decision.Severity, decision.Cause = open, KindStale, Warning, CauseSensor
		if open {
			decision.Evidence = []Finding{{Detector: "missing", Statistic: float64(m.count), Threshold: missingReadings}}
			out.Findings = append(out.Findings, decision.Evidence...)
		}
		out.Decisions = append(out.Decisions, decision)
	}
}

func (m *missing) code(c *codec.Coder) {
	c.Int(&m.count)
	c.Int64(&m.since)
	c.Bool(&m.open)
}
