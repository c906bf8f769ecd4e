package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	flatMemory  = 60  // readings in each part of the cycle, or as long as that many quarter hours
	leastChance = 0.1 // no repeat is taken to be less likely, so that a flat line takes several
)

// flatLine is QARTOD's test of that name, with a learned limit. Its statistic
// is how improbable the present run of repeated values is, as −ln p, given how
// often this series repeats itself in each part of its cycle. A coarse sensor
// on a still night, or a dry river, soon counts for almost nothing.
type flatLine struct {
	repeats   [8]float64 // the chance of a repeat, in each part of the cycle
	counts    [8]float64
	surprisal float64
	since     int64
}

func newFlatLine(*Options) statistic { return &flatLine{} }

func (f *flatLine) measure(track *expect.Track, signal *expect.Signal) float64 {
	part := int(track.Phase() * float64(len(f.repeats)))
	repeated := 0.0
	if math.Abs(track.At(0).Value-track.At(1).Value) <= expect.FlatTolerance*track.Movement.Mean {
		repeated = 1
		chance := (f.repeats[part]*f.counts[part] + 2) / (f.counts[part] + 2)
		f.surprisal -= math.Log(max(chance, leastChance))
	} else {
		f.surprisal, f.since = 0, track.At(0).Time
	}
	if signal.Still.Frozen() {
		return f.surprisal
	}
	// A stuck sensor must not make repeats count as usual, at least not quickly.
	weight := 1 / (1 + f.surprisal*f.surprisal/100)
	if track.Idle() {
		weight /= 8
	}
	f.counts[part] = min(f.counts[part]+weight, flatMemory*max(1, float64(expect.Hour/4)/float64(track.Step)))
	f.repeats[part] += weight * (repeated - f.repeats[part]) / f.counts[part]
	return f.surprisal
}

func (f *flatLine) code(c *codec.Coder) {
	c.Floats(f.repeats[:])
	c.Floats(f.counts[:])
	c.Float(&f.surprisal)
	c.Int64(&f.since)
}
