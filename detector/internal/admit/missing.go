package admit

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// GapReadings is how many values in a row must be missing, over at least an hour, for an incident.
const GapReadings = 12

// A Gap opens or ends the incident for missing values.
type Gap struct {
	Open     bool
	Onset    int64
	Readings int // without a value, in a row
}

// missing watches for a sensor that still reports, but only that it has no value.
type missing struct {
	count int // missing readings in a row
	since int64
	open  bool
}

// The cadence is that of the values, so the empty cells of a rarely measured column do not count.
func (m *missing) observe(now int64, absent bool, cadence int64) *Gap {
	if !absent {
		m.count = 0
	} else if m.count++; m.count == 1 {
		m.since = now
	}
	m.since = min(m.since, now) // the clock may have been put back
	open := absent && (m.open || m.count >= GapReadings && cadence > 0 && now-m.since >= max(expect.Hour, (GapReadings-1)*cadence))
	if open == m.open {
		return nil
	}
	m.open = open
	return &Gap{Open: open, Onset: m.since, Readings: m.count}
}

func (m *missing) code(c *codec.Coder) {
	c.Int(&m.count)
	c.Int64(&m.since)
	c.Bool(&m.open)
}
