package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file describes a change that begins with a jump, and noise.

// startingJump returns how many points back the jump is that makes up most of what a detector of gradual changes has found, if one does.
func startingJump(lead *test.Detector, signal *expect.Signal) (first int, found bool) {
	const pointsBefore, clearErrors = 3, 4
	if lead.Tier != expect.Fast || lead.Sudden() || lead.Kind != test.Shift && lead.Kind != test.Trend {
		return 0, false
	}
	track, largest := &signal.Tracks[expect.Fast], 0.0
	for back := range spikeReadings {
		if jump := lead.Sign() * (track.At(back).Level - track.At(back+1).Level); jump > largest {
			first, largest = back, jump
		}
	}
	whole := lead.Sign() * (track.At(0).Level - track.At(first+1+pointsBefore).Level)
	return first, whole > heldShare*largest && largest > abruptShare*whole && lead.Sign()*track.At(first).Miss() > clearErrors*track.At(first).Scale()
}

// describeSudden tells a spike, a step and a burst of noise apart, for a change that began first points back.
func (c *change) describeSudden(track *expect.Track, first int) {
	before := track.At(first + 1)
	c.base = expect.Median3(before.Level, track.At(first+2).Level, track.At(first+3).Level)
	if math.Abs(before.Miss()) < ordinaryError*before.Scale() && math.Abs(before.Level-c.base) > movingError*before.Scale() {
		c.base = before.Level // the series was already moving
	}
	c.onset, c.from, c.form = track.At(first).Time, before.Value+c.base-before.Level, ""
	c.size = 0
	for back := first; back >= 0; back-- {
		if away := track.At(back).Level - c.base; math.Abs(away) > math.Abs(c.size) {
			c.size, c.to = away, track.At(back).Value
		}
	}
	c.abrupt = (track.At(first).Level-before.Level)/c.size > abruptShare
	held, turns := 0, 0
	for back := first; back >= 0; back-- {
		if (track.At(back).Level-c.base)/c.size > heldShare {
			held++
		}
		if back > 0 && shape.Zigzag(track, back) > turnShare*math.Abs(c.size) {
			turns++
		}
	}
	switch still := (track.At(0).Level-c.base)/c.size > heldShare; {
	case turns >= max(2, first/2) && first >= 3:
		c.describeNoise(track, first)
	case still && first > 0 && (4*held >= 3*(first+1) || (track.At(0).Level-c.base)/c.size > abruptShare):
		c.kind = test.Shift
		c.to = expect.Median3(track.At(0).Value, track.At(1).Value, track.At(min(2, first)).Value)
		c.abrupt = c.abrupt || (track.At(first).Value-c.from)/(c.to-c.from) > abruptShare
		c.reach, c.advanced = 1, track.At(0).Time
		c.noteUnsettled(track, first)
		c.noteHiddenByCycle(track, track.At(0).Level-c.base)
	default:
		c.kind = test.Outlier
	}
	if c.kind != test.Variance && track.At(first).Time-before.Time > gapSteps*track.Step {
		c.form, c.from, c.to, c.abrupt = AfterGap, before.Value, track.At(first).Value, false
	}
}

// noteUnsettled notes if the readings since a shift have not all stayed at its new level.
func (c *change) noteUnsettled(track *expect.Track, first int) {
	for back := range first + 1 {
		if math.Abs(track.At(back).Value-c.to) > undoneShare*math.Abs(c.to-c.from) {
			c.form = Unsettled
		}
	}
}

// noiseOnset returns how many points back the noise rose: where the sum of the zigzags' excess over half their recent mean peaks.
func noiseOnset(track *expect.Track, span int) int {
	recent := 0.0
	for back := 1; back <= recentNoise; back++ {
		recent += shape.Zigzag(track, back) / recentNoise
	}
	first, sum, best := 3, 0.0, 0.0
	for back := 1; back <= min(span, expect.Window-earlierNoise-4); back++ {
		if sum += shape.Zigzag(track, back) - recent/2; sum > best {
			first, best = max(back, 3), sum
		}
	}
	return first
}

func (c *change) describeNoise(track *expect.Track, first int) {
	c.kind, c.form, c.onset, c.abrupt = test.Variance, "", track.At(first).Time, false
	c.from, c.to = deviation(track, first+1, first+earlierNoise), deviation(track, 0, max(first-1, 0))
}

// deviation estimates the noise in a stretch of points. A second difference of white noise has six times its variance.
func deviation(track *expect.Track, newest, oldest int) float64 {
	sum := 0.0
	for back := newest; back <= oldest; back++ {
		bend := track.At(back).Level - 2*track.At(back+1).Level + track.At(back+2).Level
		sum += bend * bend
	}
	return math.Sqrt(sum / 6 / float64(oldest-newest+1))
}
