package detector

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

// A change is what happened to a series, as an operator would put it: its kind,
// onset and size. A detector says that something did; the window says what.
type change struct {
	kind      Kind
	span, lag int // of the channel that noticed it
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
func (c *change) describe(s *series, tier condition.Tier, age int) {
	track := &s.signal.Tracks[tier]
	switch {
	case c.kind == KindFlatline:
		c.describeFlat(s)
	case c.kind == KindVariance && tier == fast:
		c.describeNoise(track, noiseOnset(track, c.span))
	case c.kind == KindVariance:
		c.describeNoise(track, min(c.span, attenuatedBlocks))
	case tier == fast && (c.kind == KindOutlier || c.lag > 0):
		c.describeSudden(track, age-1+c.lag)
	default:
		c.describeGradual(track)
		// Seen from the fast track, which is where a return will show first.
		c.size = c.to - c.from
		latest := s.signal.Tracks[fast].At(0)
		c.base, c.reach, c.advanced = latest.Level-c.size, 1, latest.Time
	}
}

func (c *change) describeFlat(s *series) {
	value := s.signal.Tracks[fast].At(0).Value
	c.from, c.to = value, value
	for i := range s.channels {
		if flat, ok := s.channels[i].test.(*flatLine); ok {
			c.onset = flat.since
		}
	}
}

// describeSudden tells a spike, a step and a burst of noise apart, for a change that began first points back.
func (c *change) describeSudden(track *condition.Track, first int) {
	before := track.At(first + 1)
	c.base = condition.Median3(before.Level, track.At(first+2).Level, track.At(first+3).Level)
	if math.Abs(before.Error) < 3*before.Scale && math.Abs(before.Level-c.base) > 2*before.Scale {
		c.base = before.Level // the series was on its way somewhere
	}
	c.onset, c.from = track.At(first).Time, before.Value+c.base-before.Level
	c.size = 0
	for back := first; back >= 0; back-- {
		if away := track.At(back).Level - c.base; math.Abs(away) > math.Abs(c.size) {
			c.size, c.to = away, track.At(back).Value
		}
	}
	c.abrupt = (track.At(first).Level-before.Level)/c.size > 0.75
	held, turns := 0, 0
	for back := first; back >= 0; back-- {
		if (track.At(back).Level-c.base)/c.size > 0.4 {
			held++
		}
		if back > 0 && zigzag(track, back) > 0.3*math.Abs(c.size) {
			turns++
		}
	}
	switch still := (track.At(0).Level-c.base)/c.size > 0.4; {
	case turns >= max(2, first/2) && first >= 3:
		c.describeNoise(track, first)
	case still && 4*held >= 3*(first+1):
		c.kind = KindShift
		c.to = condition.Median3(track.At(0).Value, track.At(1).Value, track.At(min(2, first)).Value)
	default:
		c.kind = KindOutlier
	}
}

// noiseOnset returns how many points back the noise rose: where the sum of the zigzags' excess over half their recent mean peaks.
func noiseOnset(track *condition.Track, span int) int {
	recent := 0.0
	for back := 1; back <= 8; back++ {
		recent += zigzag(track, back) / 8
	}
	first, sum, best := 3, 0.0, 0.0
	for back := 1; back <= min(span, condition.Window-18); back++ {
		if sum += zigzag(track, back) - recent/2; sum > best {
			first, best = max(back, 3), sum
		}
	}
	return first
}

func (c *change) describeNoise(track *condition.Track, first int) {
	c.kind, c.onset = KindVariance, track.At(first).Time
	c.from, c.to = deviation(track, first+1, first+14), deviation(track, 0, max(first-1, 0))
}

// deviation estimates the noise in a stretch of points. A second difference of white noise has six times its variance.
func deviation(track *condition.Track, newest, oldest int) float64 {
	sum := 0.0
	for back := newest; back <= oldest; back++ {
		bend := track.At(back).Level - 2*track.At(back+1).Level + track.At(back+2).Level
		sum += bend * bend
	}
	return math.Sqrt(sum / 6 / float64(oldest-newest+1))
}

// describeGradual fits a step and a ramp at each point of the window, and takes the closest fit.
func (c *change) describeGradual(track *condition.Track) {
	var buffer [condition.Window]float64
	n := max(min(c.span+c.span/2, condition.Window, track.Count), 4)
	levels := track.Levels(buffer[:n])
	best, first, size := -1.0, n-1, 0.0
	for start := 1; start < n-1; start++ {
		for _, kind := range [...]Kind{KindShift, KindTrend} {
			if explained, end := fitChange(levels, start, kind); explained > best {
				best, first, size, c.kind = explained, n-1-start, end, kind
			}
		}
	}
	c.onset = track.At(first).Time
	before := make([]float64, min(8, n-1-first))
	for i := range before {
		before[i] = track.At(first + 1 + i).Value
	}
	slices.Sort(before)
	c.from = (before[len(before)/2] + before[(len(before)-1)/2]) / 2
	c.to = c.from + size
}

// fitChange regresses levels on a step or a ramp that begins at start. It
// returns the sum of squares explained, and the size that the change has reached.
func fitChange(levels []float64, start int, kind Kind) (explained, size float64) {
	var sumX, sumY, sumXX, sumXY float64
	for i, level := range levels {
		x, y := 0.0, level-levels[0]
		if i >= start {
			if x = 1; kind == KindTrend {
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
func (c *change) refine(s *series, age int) {
	if latest := s.signal.Tracks[fast].At(0); c.kind == KindTrend && (latest.Level-c.base)/c.size > c.reach+0.15 {
		c.reach, c.advanced = (latest.Level-c.base)/c.size, latest.Time
	}
	if first := age - 1 + c.lag; c.kind == KindOutlier && first <= 12 {
		c.describeSudden(&s.signal.Tracks[fast], first)
	}
}

// undone reports whether the series is back where it was before the change.
func (c *change) undone(s *series) bool {
	point := s.signal.Tracks[fast].At(0)
	if c.kind == KindFlatline {
		return point.Time > c.onset && math.Abs(point.Value-s.signal.Tracks[fast].At(1).Value) > flatTolerance*s.signal.Tracks[fast].Movement.Mean
	}
	if c.kind == KindVariance {
		return deviation(&s.signal.Tracks[fast], 0, 11) < c.from+max(c.to-c.from, 0)/4
	}
	return c.size == 0 || (point.Level-c.base)/c.size < 0.35
}

func (c *change) code(k *codec.Coder) {
	codec.String(k, &c.kind)
	k.Index(&c.span, condition.Window+1)
	k.Index(&c.lag, condition.Window)
	k.Bool(&c.abrupt)
	k.Int64(&c.onset, &c.advanced)
	k.Float(&c.from, &c.to, &c.base, &c.size, &c.reach)
}
