package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// Zigzag is how far a point lies beyond both of its neighbours. Noise makes it
// large at two points in three; a rise or fall of the river leaves it at zero.
func Zigzag(track *expect.Track, back int) float64 {
	after, point, before := track.At(back-1), track.At(back), track.At(back+1)
	size := math.Abs(expect.Lesser(point.Level-before.Level, point.Level-after.Level))
	// Roughness in the learned cycle is not the sensor's.
	return min(size, math.Abs(2*point.Value-before.Value-after.Value))
}

// measureNoise follows the mean root of the zigzags, which gives little weight to a spike.
func (f *Finder) measureNoise(track *expect.Track) Candidate {
	const memory, usualPeaks = 14, 1.1
	if f.mean += (math.Sqrt(Zigzag(track, 1)) - f.mean) / memory; f.mean < 1e-100 { // no slow denormal numbers
		f.mean = 0
	}
	size, hop := f.mean*f.mean, 4
	if track.Step >= expect.Hour {
		hop = 2
	}
	return Candidate{size, track.Count%hop == 0 && size > max(usualPeaks*f.peaks.at(rises, median), track.Floor/4) && movesByCounts(track)}
}

// movesByCounts reports whether the latest changes are more than a flicker of one count.
func movesByCounts(track *expect.Track) bool {
	const points = 12
	for back := range points {
		if math.Abs(track.Change(back)) > track.OneCount() {
			return true
		}
	}
	return false
}

// scatter sums up the changes of some points.
type scatter struct{ points, roots, sizes, squares, cubes, changes, products, turns, repeats float64 }

func (s *scatter) add(track *expect.Track, back int) {
	here, before := track.Change(back), track.Change(back+1)
	size, zigzag := here-before, Zigzag(track, back+1)
	s.points++
	s.roots, s.sizes = s.roots+math.Sqrt(zigzag), s.sizes+math.Abs(size)
	s.squares, s.cubes = s.squares+size*size, s.cubes+size*size*size
	s.changes, s.products = s.changes+(here*here+before*before)/2, s.products+here*before
	if here*before < 0 {
		s.turns++
	}
	if here == 0 {
		s.repeats++
	}
}

// addNoise tells white noise, whose changes undo each other evenly, from a storm and from spikes.
func (e *evidence) addNoise(track *expect.Track, signal *expect.Signal) {
	var s scatter
	back := 0
	for _, end := range [...]int{8, 14, 22, 40, expect.Window - 2} {
		if back >= 22 {
			s = scatter{}
		}
		for ; back < end; back++ {
			s.add(track, back)
		}
		deviation := math.Sqrt(s.squares / s.points)
		e.addSize(s.roots * s.roots / s.points / s.points)
		e.addSize(s.sizes / s.points / 4)
		e.add(4*s.sizes/s.points/deviation - 3)
		e.add(s.cubes / s.squares / deviation)
		e.add(2 * s.products / s.changes)
		e.add(3*s.turns/s.points - 1.5)
		e.add(3 * s.repeats / s.points)
	}
	// The errors to expect at the time of day, before the noise raised them, show in the residual track.
	for _, tier := range [...]expect.Tier{expect.Fast, expect.Middle} {
		e.addMove(rise(&signal.Tracks[tier], 0, 12) / 16)
		e.addMove(rise(&signal.Tracks[tier], 0, 30) / 16)
		e.addRoughness(&signal.Tracks[tier], 0, 11)
	}
	e.addSize(track.At(0).Scale())
	e.addSize(track.At(24).Scale())
	e.addGaps(track, 0, 24)
}
