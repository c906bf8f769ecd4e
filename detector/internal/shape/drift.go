package shape

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

const blocksPerCycle = 8 // on the slow track

// cycleChange compares a block with the same one a cycle earlier, which cancels the cycle whatever its shape.
func cycleChange(track *expect.Track, back int) float64 {
	return rise(track, back, back+blocksPerCycle)
}

// measureDrift takes the mean change in a cycle, over the last two.
func (f *Finder) measureDrift(track *expect.Track) Candidate {
	const blocks, usualPeaks = 2 * blocksPerCycle, 1.1
	size := 0.0
	for back := range blocks {
		size += cycleChange(track, back) / blocks
	}
	return Candidate{size, size*cycleChange(track, 0) > 0 && math.Abs(size) > max(usualPeaks*f.peaks.at(sideOf(size), median), 2*track.Floor)}
}

// addDrift says how even the change has been. Fouling and ageing move a sensor steadily, and weather does not.
func (e *evidence) addDrift(track *expect.Track, models *Maps) {
	for back := 0; back < 7*blocksPerCycle; back += 4 {
		e.addMove((cycleChange(track, back) + cycleChange(track, back+1) + cycleChange(track, back+2) + cycleChange(track, back+3)) / 4)
	}
	for back := 0; back < blocksPerCycle; back += 2 {
		e.addMove(4 * rise(track, back, back+2))
	}
	for cycles := 1; cycles <= 4; cycles++ {
		n := float64(cycles * blocksPerCycle)
		mean, uneven, least := 0.0, 0.0, math.Inf(1)
		for back := range int(n) {
			mean += cycleChange(track, back) / n
			least = min(least, e.sign*cycleChange(track, back))
		}
		for back := range int(n) {
			uneven += math.Abs(cycleChange(track, back)-mean) / n
		}
		e.addMove(mean)
		e.addMove(e.sign * least)
		e.addSize(uneven)
	}
	for from := 0; from < 6*blocksPerCycle; from += 2 * blocksPerCycle {
		e.addRoughness(track, from, from+2*blocksPerCycle-1)
		e.addSize(meanBend(track, from, from+2*blocksPerCycle-1))
	}
	var buffer [expect.Window]float64
	e.addMapped(models.Trend, track.Levels(buffer[:models.Trend.Spec().Length]))
	// The inverse sequential test, on the changes of the last two cycles and of the last four against those before.
	for _, points := range [...]int{2 * blocksPerCycle, 4 * blocksPerCycle} {
		changes := buffer[:expect.Window-1]
		for back := range changes {
			changes[back] = rise(track, back, back+1) / e.size
		}
		e.addCount(e.sign * shiftOdds(sequential.Summarize(changes[points:]), sequential.Summarize(changes[:points])))
	}
	e.addGaps(track, 0, 3*blocksPerCycle)
	e.addCount(float64(min(track.Count, 8*expect.Window)) / 32)
}
