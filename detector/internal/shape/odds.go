package shape

import (
	_ "embed" // the weights
	"math"
	"sync"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network"
)

//go:embed weights.bin
var weights []byte

var trained = sync.OnceValue(func() (all *[Shapes]network.Network) {
	all = new([Shapes]network.Network)
	_ = network.Decode(weights, all[:]) // The file is part of the program, and its tests show that it fits.
	return all
})

// LogOdds weighs the evidence for a candidate. An ordinary series passes 0, with any shape, about once in its default budget.
func (f *Finder) LogOdds(c Candidate, s *Series) float64 {
	if f.Shape == Flat && c.Size < longerRun*f.mean {
		return math.Inf(-1)
	}
	var in network.Inputs
	f.Describe(c, s, &in)
	return max(trained()[f.Shape].LogOdds(&in), f.leastLogOdds(c, &s.Signal.Tracks[expect.Fast]))
}

// leastLogOdds gives high odds to a jump that is many times larger than any that the series makes, whatever
// else is known. A network can be trusted only with evidence like that which it was fitted to.
func (f *Finder) leastLogOdds(c Candidate, track *expect.Track) float64 {
	const (
		evenRatio      = 3 // a jump this many times the usual ones has even odds; more, while few days are known
		perDoubling    = 4 // log odds
		ordinaryErrors = 4 // every series makes jumps of this many times the error to expect
	)
	lag := f.Shape.Lag()
	if !f.Shape.Sudden() || track.Joined() <= lag || track.Count < 2*expect.Window {
		return math.Inf(-1)
	}
	_, largest := roughness(track, lag+1, expect.Window-1) // so that the end of a fault is not another
	rank := second
	if !f.peaks.settled(track) { // once is all that a new series has had time for
		rank = highest
	}
	usual := max(f.peaks.at(rises, rank), f.peaks.at(falls, rank), largest[rises], largest[falls], ordinaryErrors*track.At(lag).Scale())
	if ratio := math.Abs(c.Size) / usual / (evenRatio * (1 + 2/float64(1+f.peaks.windows))); ratio > 1 {
		return perDoubling * log2(ratio)
	}
	return math.Inf(-1)
}

// Rarity is about how many e-folds rarer a candidate's size is than the peak of an ordinary day, going by the series' own peaks alone.
func (f *Finder) Rarity(c Candidate) float64 {
	const leastWindows, leastSpread = 8, 0.2
	side := sideOf(c.Size)
	usual := f.peaks.at(side, median)
	if !c.Weighed || f.peaks.known() < leastWindows || usual <= 0 || math.Abs(c.Size) <= usual {
		return 0
	}
	// The peak of rank eighth is passed about an e-fold more rarely than the median.
	return log2(math.Abs(c.Size)/usual) / max(log2(f.peaks.at(side, eighth)/usual), leastSpread)
}
