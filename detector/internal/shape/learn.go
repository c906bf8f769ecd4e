package shape

import "github.com/gaugewatch/gaugewatch/detector/internal/expect"

// A Doubt says whether a candidate is taken for a fault.
type Doubt int

// The doubts.
const (
	Trusted Doubt = iota
	Suspect
	Faulty
)

// A doubtful candidate is remembered as at most this many times what is usual. It takes one
// about every week to raise what is usual, so a gate is soon learned, and a rarer fault never.
// What is clearly a fault adds nothing, unless it is a step, which a gate makes just as clearly.
const (
	growth      = 2.5
	spikeGrowth = 1.4 // water seldom spikes
	flatGrowth  = 1.3 // of the second longest run
)

// Learn adds a candidate to what is usual for the series.
func (f *Finder) Learn(c Candidate, signal *expect.Signal, doubt Doubt) {
	fast, track := &signal.Tracks[expect.Fast], &signal.Tracks[f.Shape.Tier()]
	if f.Shape == Flat {
		f.followRuns(signal, doubt)
	}
	if signal.Still.Frozen() || f.Shape != Flat && fast.Idle() {
		return
	}
	if doubt != Trusted && f.peaks.settled(track) {
		most := max(f.peaks.at(sideOf(c.Size), eighth), fast.Noise())
		switch {
		case f.Shape == Flat:
			most = flatGrowth * max(f.peaks.at(rises, second), FlatRepeats)
		case doubt == Faulty && (f.Shape == Spike || !f.Shape.Sudden()):
		case f.Shape == Spike:
			most *= spikeGrowth
		default:
			most *= growth
		}
		c.Size = expect.Clip(c.Size, most)
	}
	f.peaks.observe(c.Size, track)
}
