package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/budget"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
)

const minute = expect.Hour / 60

// A Record is one series, as internal/lab/accuracy/tuning writes it.
type Record struct {
	Family, Name string
	Times        []int64 // Unix microseconds
	Values       []float64
	Marked       []bool // as bad, by the record's keepers
	OnlyMarks    bool   // the readings that are not marked may be bad too
}

// dice draws the random numbers of one record.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool             { return d.Float64() < p }
func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }
func (d dice) sign() float64                     { return float64(2*d.IntN(2) - 1) }

// scale draws evenly on a logarithmic scale.
func (d dice) scale(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

func quantile(values []float64, p float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[int(p*float64(len(values)-1))]
}

func (r *Record) cadence() int64 {
	const sample = 2000
	var intervals []float64
	for i := 1; i < min(len(r.Times), sample); i++ {
		intervals = append(intervals, float64(r.Times[i]-r.Times[i-1]))
	}
	return int64(quantile(intervals, 0.5))
}

// budgets is how many default budgets the readings cover. A short record counts as
// one, since its first days, when nothing is known, would otherwise stand for a whole month.
func (r *Record) budgets() float64 {
	return max(float64(len(r.Times))*float64(r.cadence())/budget.Default(r.cadence()), 1)
}

// changes returns the sizes of a sample of the changes over some readings, within a stretch.
func (r *Record) changes(from, to, lag int) (sizes []float64) {
	const sample = 400
	from, to = max(from, lag), min(to, len(r.Values))
	for i := from; i < to; i += ((to-from)/sample + 1) | 1 {
		sizes = append(sizes, math.Abs(r.Values[i]-r.Values[i-lag]))
	}
	return sizes
}

// resolution is the smallest change.
func (r *Record) resolution() float64 {
	least := math.Inf(1)
	for i := 1; i < len(r.Values); i++ {
		if size := math.Abs(r.Values[i] - r.Values[i-1]); size > 1e-9*math.Abs(r.Values[i]) {
			least = min(least, size)
		}
	}
	return least
}

func (r *Record) empty() *Record { return &Record{Family: r.Family, OnlyMarks: r.OnlyMarks} }

func (r *Record) append(at int64, value float64, marked bool) {
	r.Times, r.Values, r.Marked = append(r.Times, at), append(r.Values, value), append(r.Marked, marked)
}

// watched returns what the detectors would be given of a record, such as a pump's flow while it runs.
func (r *Record) watched() *Record {
	var interpreter interpret.Interpreter
	kept, cadence := r.empty(), r.cadence()
	for i, at := range r.Times {
		result := interpreter.Take(&interpret.Input{Time: at, Value: r.Values[i], Cadence: cadence, Budget: budget.Default(cadence)})
		if result.Changed && i < len(r.Times)/2 {
			kept = r.empty()
		} else if result.Changed {
			break
		}
		if result.Watched {
			kept.append(at, result.Value, r.Marked[i])
		}
	}
	return kept
}

// variant returns a part of the record as another logger might have taken it from other water: more
// rarely or at another pace, with more noise or fewer digits, or upside down.
func (r *Record) variant(d dice) *Record {
	cadence, every, pace := r.cadence(), 1, 1.0
	if choices := []int64{5 * minute, 15 * minute, 30 * minute, expect.Hour, expect.Hour, 90 * minute, 3 * expect.Hour}; d.chance(0.5) {
		every = max(int(choices[d.IntN(len(choices))]/cadence), 1)
	}
	switch {
	case cadence >= expect.Day && d.chance(0.7): // a large river's days are a small one's hours
		pace = []float64{1.0 / 96, 1.0 / 24, 1.0 / 24, 1.0 / 8}[d.IntN(4)]
	case cadence < expect.Day && d.chance(0.2):
		pace = []float64{0.25, 0.5, 2}[d.IntN(3)]
	}
	averaged, sign, noise := d.chance(0.3), 1.0, 0.0
	usual := quantile(r.changes(0, len(r.Values), every), 0.7)
	if d.chance(0.15) {
		sign = -1
	}
	if d.chance(0.25) {
		noise = usual * d.scale(0.05, 0.7)
	}
	drawGrid := func(chance float64) float64 {
		if d.chance(chance) {
			return usual * d.scale(0.1, 2)
		}
		return 0
	}
	grid, changes := drawGrid(0.25), 0.0
	var correction, corrected float64 // a keeper's, for drift, which hides the repeats of a coarse sensor
	if d.chance(0.15) {
		changes = 3
	}
	v, longest := r.empty(), readingsFor(int64(pace*float64(cadence)*float64(every)))
	for i := d.IntN(max(len(r.Times)-longest*every, every)); i+every <= len(r.Times) && len(v.Times) < longest; i += every {
		value := r.Values[i]
		for j := 1; averaged && j < every; j++ {
			value += (r.Values[i+j] - value) / float64(j+1)
		}
		at := r.Times[0] + int64(pace*float64(r.Times[i]-r.Times[0]))
		if d.chance(changes / float64(longest)) { // the logger is set up anew
			grid, correction = drawGrid(0.6), usual*d.scale(1e-4, 0.02)*float64(d.IntN(2))
		}
		corrected += correction
		v.append(at, round(sign*value+noise*d.NormFloat64(), grid)+corrected, slices.Contains(r.Marked[i:i+every], true))
	}
	return v
}

// readingsFor gives the most readings of one trial: about four months, within what is quick to go through.
func readingsFor(cadence int64) int { return int(min(max(120*expect.Day/cadence, 5000), 30000)) }

func round(value, grid float64) float64 {
	if grid == 0 {
		return value
	}
	return math.Round(value/grid) * grid
}
