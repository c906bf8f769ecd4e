package decide

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// Parts of a change's size.
const (
	abruptShare  = 0.75 // an abrupt change comes this far in one reading
	heldShare    = 0.4  // a reading beyond this is at the new level
	undoneShare  = 0.35 // and one short of this is back at the old
	turnShare    = 0.3  // a zigzag of this size counts towards noise
	advanceShare = 0.15 // a trend that gets this much further is still moving
)

// Multiples of the expected error. A reading whose own error is below the first, and that
// lies beyond the second from the readings before it, is part of a movement that was under way.
const ordinaryError, movingError = 3, 2

// Numbers of points.
const (
	spikeReadings = 12 // for this long a spike may yet turn out a shift or noise
	recentNoise   = 8  // give the size of new noise, to find its onset
	earlierNoise  = 14 // give the noise before a change
	latestNoise   = 12 // show whether the noise has gone
	earlierLevel  = 8  // give the level before a gradual change
)

// A change is what happened to a series, as an operator would put it: its kind,
// onset and size. A detector says that something did; the window says what.
type change struct {
	kind      test.Kind
	span, lag int // of the detector that noticed it
	onset     int64
	abrupt    bool    // it reached most of its size in one reading
	from, to  float64 // in the sensor's units
	// base is the fast track's level before the change, and size the furthest it has moved from there.
	base, size float64
	// A trend has come reach times its size, and last got noticeably further at the time advanced.
	reach    float64
	advanced int64
}

// describe works the change out from the track on which it was noticed, age readings after it was.
func (c *change) describe(in *Input, tier expect.Tier, age int) {
	track := &in.Signal.Tracks[tier]
	switch {
	case c.kind == test.Flatline:
		c.describeFlat(in)
	case c.kind == test.Jump:
		c.describeJump(track, test.JumpLag)
	case tier == expect.Residual:
		c.describeDeparture(in.Signal, c.size > 0)
	case c.kind == test.Variance && tier == expect.Fast:
		c.describeNoise(track, noiseOnset(track, c.span))
	case c.kind == test.Variance:
		c.describeNoise(track, min(c.span, test.AttenuatedBlocks))
	case tier == expect.Fast && (c.kind == test.Outlier || c.lag > 0):
		c.describeSudden(track, age-1+c.lag)
		c.recogniseJump(in.Signal, age-1+c.lag)
	default:
		c.describeGradual(track)
		// Seen from the fast track, which is where a return will show first.
		c.size = c.to - c.from
		latest := in.Signal.Tracks[expect.Fast].At(0)
		c.base, c.reach, c.advanced = latest.Level-c.size, 1, latest.Time
	}
}

func (c *change) describeFlat(in *Input) {
	value := in.Signal.Tracks[expect.Fast].At(0).Value
	c.from, c.to = value, value
	c.onset = in.Signal.Still.Since
	if since, known := in.Results.FlatSince(); known && since != 0 && in.Signal.Still.Repeats < stuckRepeats {
		c.onset = since // of a value that creeps
	}
}

// describeSudden tells a spike, a step and a burst of noise apart, for a change that began first points back.
func (c *change) describeSudden(track *expect.Track, first int) {
	before := track.At(first + 1)
	c.base = expect.Median3(before.Level, track.At(first+2).Level, track.At(first+3).Level)
	if math.Abs(before.Miss()) < ordinaryError*before.Scale() && math.Abs(before.Level-c.base) > movingError*before.Scale() {
		c.base = before.Level // the series was already moving
	}
	c.onset, c.from = track.At(first).Time, before.Value+c.base-before.Level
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
		if back > 0 && test.Zigzag(track, back) > turnShare*math.Abs(c.size) {
			turns++
		}
	}
	switch still := (track.At(0).Level-c.base)/c.size > heldShare; {
	case turns >= max(2, first/2) && first >= 3:
		c.describeNoise(track, first)
	case still && 4*held >= 3*(first+1):
		c.kind = test.Shift
		c.to = expect.Median3(track.At(0).Value, track.At(1).Value, track.At(min(2, first)).Value)
	default:
		c.kind = test.Outlier
	}
}

// noiseOnset returns how many points back the noise rose: where the sum of the zigzags' excess over half their recent mean peaks.
func noiseOnset(track *expect.Track, span int) int {
	recent := 0.0
	for back := 1; back <= recentNoise; back++ {
		recent += test.Zigzag(track, back) / recentNoise
	}
	first, sum, best := 3, 0.0, 0.0
	for back := 1; back <= min(span, expect.Window-earlierNoise-4); back++ {
		if sum += test.Zigzag(track, back) - recent/2; sum > best {
			first, best = max(back, 3), sum
		}
	}
	return first
}

func (c *change) describeNoise(track *expect.Track, first int) {
	c.kind, c.onset = test.Variance, track.At(first).Time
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

// describeGradual fits a step and a ramp at each point of the window, and takes the closest fit.
func (c *change) describeGradual(track *expect.Track) {
	var buffer [expect.Window]float64
	n := max(min(c.span+c.span/2, expect.Window, track.Count), 4)
	levels := track.Levels(buffer[:n])
	best, first, size := -1.0, n-1, 0.0
	for start := 1; start < n-1; start++ {
		for _, kind := range [...]test.Kind{test.Shift, test.Trend} {
			if explained, end := fitChange(levels, start, kind); explained > best {
				best, first, size, c.kind = explained, n-1-start, end, kind
			}
		}
	}
	c.onset = track.At(first).Time
	before := make([]float64, min(earlierLevel, n-1-first))
	for i := range before {
		before[i] = track.At(first + 1 + i).Value
	}
	slices.Sort(before)
	c.from = (before[len(before)/2] + before[(len(before)-1)/2]) / 2
	c.to = c.from + size
}

// fitChange regresses levels on a step or a ramp that begins at start. It
// returns the sum of squares explained, and the size that the change has reached.
func fitChange(levels []float64, start int, kind test.Kind) (explained, size float64) {
	var sumX, sumY, sumXX, sumXY float64
	for i, level := range levels {
		x, y := 0.0, level-levels[0]
		if i >= start {
			if x = 1; kind == test.Trend {
				x = float64(i-start+1) / float64(len(levels)-start)
			}
		}
		sumX, sumY, sumXX, sumXY = sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
	}
	n := float64(len(levels))
	covariance := sumXY - sumX*sumY/n
	size = covariance / (sumXX - sumX*sumX/n)
	return size * covariance, size
}

// refine follows an open incident: a trend may go on, and a spike that lasts is a shift or noise.
func (c *change) refine(signal *expect.Signal, age int) {
	if latest := signal.Tracks[expect.Fast].At(0); c.kind == test.Trend && (latest.Level-c.base)/c.size > c.reach+advanceShare {
		c.reach, c.advanced = (latest.Level-c.base)/c.size, latest.Time
	}
	if first := age - 1 + c.lag; c.kind == test.Outlier && first <= spikeReadings {
		c.describeSudden(&signal.Tracks[expect.Fast], first)
	}
}

// undone reports whether the series is back where it was before the change.
func (c *change) undone(signal *expect.Signal) bool {
	point := signal.Tracks[expect.Fast].At(0)
	if c.kind == test.Flatline {
		step := math.Abs(point.Value - signal.Tracks[expect.Fast].At(1).Value)
		return point.Time > c.onset && signal.Still.Repeats == 0 && step > expect.FlatTolerance*signal.Tracks[expect.Fast].Movement.Mean
	}
	if c.kind == test.Variance {
		return deviation(&signal.Tracks[expect.Fast], 0, latestNoise-1) < c.from+max(c.to-c.from, 0)/4
	}
	return c.size == 0 || (point.Level-c.base)/c.size < undoneShare
}

func (c *change) code(k *codec.Coder) {
	codec.String(k, &c.kind)
	k.Index(&c.span, expect.Window+1)
	k.Index(&c.lag, expect.Window)
	k.Bool(&c.abrupt)
	k.Int64(&c.onset, &c.advanced)
	k.Float(&c.from, &c.to, &c.base, &c.size, &c.reach)
}
