package detector

import (
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
)

// windowsAsSent describes a series that is no plain level: its readings as they were sent, with the bands of the watched quantity put into their terms.
func (s *series) windowsAsSent() (windows []Window) {
	p, watched := &s.interpretation, s.windows()
	for tier := range int(expect.Slow) + 1 {
		track := &p.sent.signal.Tracks[tier]
		if track.Count == 0 || tier > 0 && track.Step == p.sent.signal.Tracks[tier-1].Step {
			continue
		}
		window := Window{Step: durationOf(float64(track.Step))}
		var alike []WindowPoint // of the watched quantity
		if i := slices.IndexFunc(watched, func(w Window) bool { return tier == 0 || w.Step == window.Step }); i >= 0 {
			alike = watched[i].Points
		}
		for back := min(track.Count, expect.Window) - 1; back >= 0; back-- {
			sent := track.At(back)
			point := WindowPoint{Time: timeAt(sent.Time), Value: sent.Value, Low: math.NaN(), High: math.NaN()}
			i, seen := slices.BinarySearchFunc(alike, point.Time, func(w WindowPoint, t time.Time) int { return w.Time.Compare(t) })
			switch {
			case tier == 0 && seen:
				scale := p.ReadingPerQuantity(track.Step)
				point.Low, point.High = sent.Value+scale*(alike[i].Low-s.watchedValue(alike[i])), sent.Value+scale*(alike[i].High-s.watchedValue(alike[i]))
				point.Flag = alike[i].Flag
			case tier == 0:
				if low, high, resting := p.RestBand(sent.Value); resting {
					point.Low, point.High = low, high
				}
				point.Flag = Flag(p.sent.flags[(track.Count-back)%expect.Window])
			case p.Kind() != interpret.Angle:
			case seen: // the mean of 350° and 10° is not 180°
				point.Value = p.Wrap(alike[i].Value)
				point.Low, point.High = point.Value+alike[i].Low-alike[i].Value, point.Value+alike[i].High-alike[i].Value
			default:
				continue
			}
			if tier == 0 {
				point.Value = s.revisions.valueAt(sent.Time, sent.Value)
			}
			window.Points = append(window.Points, point)
		}
		if len(window.Points) > 0 {
			windows = append(windows, window)
		}
	}
	return windows
}

// watchedValue returns the quantity at a point of the finest window, which may show a revised reading in its place.
func (s *series) watchedValue(point WindowPoint) float64 {
	value, _ := s.signal.ValueAt(point.Time.UnixMicro())
	return value
}
