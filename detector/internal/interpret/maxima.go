package interpret

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	maximaKept, leastMaxima = 32, 4
	// budgetShare is the part of a series' budget that one limit may spend.
	budgetShare = 0.125
	// A limit is at least this many times the largest value known, and more while few are.
	clearMargin, fewMaxima = 1.25, 6
)

// maxima keep the largest value of each of the latest days that had any, such as the longest run of a pump.
type maxima struct {
	days     []expect.Sample // when the day began, and its largest value
	excluded expect.Sample   // the latest value that was over the limit
}

func (m *maxima) add(time int64, value float64) {
	if n := len(m.days); n > 0 && time-m.days[n-1].Time < expect.Day {
		m.days[n-1].Value = max(m.days[n-1].Value, value)
		return
	}
	if len(m.days) == maximaKept {
		m.days = slices.Delete(m.days, 0, 1)
	}
	m.days = append(m.days, expect.Sample{Time: time, Value: value})
}

// addExcess takes a value that was over the limit. One is a fault. It is learned only as far as another, within memory, matches it.
func (m *maxima) addExcess(time int64, value float64) {
	if m.excluded.Value > 0 && (len(m.days) == 0 || m.excluded.Time >= m.days[0].Time) {
		m.add(time, min(value, m.excluded.Value))
	}
	m.excluded = expect.Sample{Time: time, Value: value}
}

func (m *maxima) largest() (largest float64) {
	for _, day := range m.days {
		largest = max(largest, day.Value)
	}
	return largest
}

// limit returns a value that is clearly beyond the usual ones, and is passed well within the
// budget if the days' maxima follow a Gumbel distribution. It is infinite until enough are known.
func (m *maxima) limit(budget float64) float64 {
	if len(m.days) < leastMaxima {
		return math.Inf(1)
	}
	const eulerGamma = 0.5772
	n := float64(len(m.days))
	var mean, variance float64
	for _, day := range m.days {
		mean += day.Value / n
	}
	for _, day := range m.days {
		variance += (day.Value - mean) * (day.Value - mean) / (n - 1)
	}
	spacing := max(float64(m.days[len(m.days)-1].Time-m.days[0].Time)/(n-1), float64(expect.Day))
	rarity := max(budget/budgetShare/spacing, 2)
	quantile := mean + math.Sqrt(6*variance)/math.Pi*(math.Log(rarity)-eulerGamma)
	return max(quantile, clearMargin*m.largest()) * (1 + fewMaxima/(n*math.Sqrt(n)))
}

func (m *maxima) setBack(now int64) {
	for i := range m.days {
		m.days[i].Time = min(m.days[i].Time, now)
	}
}

func (m *maxima) code(c *codec.Coder) {
	codec.List(c, &m.days, func(day *expect.Sample) { day.Code(c) })
	c.Check(len(m.days) <= maximaKept, "too many daily maxima")
	m.excluded.Code(c)
}
