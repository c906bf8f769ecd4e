package detector

import (
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// A Window is a series' latest points at one time scale, oldest first.
type Window struct {
	Step   time.Duration
	Points []WindowPoint
}

// A WindowPoint is a reading or a block's mean. Missing and impossible readings are in no window.
type WindowPoint struct {
	Time  time.Time
	Value float64
	// Low and High bound what was expected, give or take about three standard deviations of the error. For a reading
	// that is the baseline, once there is one, and otherwise a forecast from the points before. They are NaN where nothing was expected,
	// as for rain, a counter's reset, or the mean of a pump's running and resting.
	Low, High float64
	Flag      Flag // of a reading, as it stands; 0 for a block
}

// Windows returns a variable's sliding windows, finest first: its readings, then
// means over longer blocks. It returns none until the series' cadence is known.
func (s *Station) Windows(variable string) []Window {
	i := slices.Index(s.variables, variable)
	if i < 0 {
		return nil
	}
	one := s.series[i]
	if one.interpretation.sent != nil {
		return one.windowsAsSent()
	}
	return one.windows()
}

// windows describes the signal that the detectors watch.
func (s *series) windows() (windows []Window) {
	for tier := range int(expect.Residual) {
		track := &s.signal.Tracks[tier]
		if track.Count == 0 || tier > 0 && track.Step == s.signal.Tracks[tier-1].Step {
			continue
		}
		window := Window{Step: durationOf(float64(track.Step))}
		for back := min(track.Count, expect.Window) - 1; back >= 0; back-- {
			p := track.At(back)
			expected, spread := s.expectedAt(expect.Tier(tier), p)
			reach := 3 * math.Sqrt(math.Pi/2) * spread // the spread is a mean absolute error
			point := WindowPoint{Time: timeAt(p.Time), Value: p.Value, Low: expected - reach, High: expected + reach}
			if tier == int(expect.Fast) {
				point.Value = s.revisions.valueAt(p.Time, p.Value)
				point.Flag = Flag(s.grader.FlagOf(track.Count - back))
			}
			window.Points = append(window.Points, point)
		}
		windows = append(windows, window)
	}
	return windows
}

// expectedAt gives the baseline for a reading that has one, and otherwise the point's own forecast.
func (s *series) expectedAt(tier expect.Tier, p *expect.Point) (value, spread float64) {
	if tier == expect.Fast {
		if value, spread, known := s.signal.Expected(p.Time, s.zone); known {
			return value, spread
		}
	}
	return p.Value - p.Miss(), p.Scale()
}
