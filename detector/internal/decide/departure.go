package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// This file follows a departure from the baseline. The readings keep their cycle
// throughout, so it is judged by the baseline's errors and not by their level.

const (
	// A departure is learned once it has lasted this long, and at least this many points.
	departureTime, departurePoints = 3 * expect.Day, 12
	// It is over when some of the latest few points make that this much likelier, as log odds.
	returnPoints, returnOdds = 12, 4
)

// describeDeparture takes the onset at which the errors since then are most clearly off. The sizes are means over those points.
func (c *change) describeDeparture(signal *expect.Signal, rising bool) {
	track := &signal.Tracks[expect.Residual]
	c.form = Departure
	var weights, errors, values, expected float64
	clearest := math.Inf(-1)
	for back := range min(c.span, track.Joined()) {
		p := track.At(back)
		weight := 1 / (p.Scale() * p.Scale())
		weights, errors = weights+weight, errors+weight*p.Miss()
		values, expected = values+p.Value, expected+p.Value-p.Miss()
		clarity := errors / math.Sqrt(weights)
		if !rising {
			clarity = -clarity
		}
		if n := float64(back + 1); clarity > clearest {
			clearest, c.size, c.from, c.to = clarity, errors/weights, expected/n, values/n
			c.onset = signal.BlockStart(p)
		}
	}
	if (c.to-c.from)*c.size <= 0 { // the restless hours disagree with the quiet ones
		c.to = c.from + c.size
	}
	c.from = withinReadings(track, c.from)
	c.base = signal.Tracks[expect.Fast].At(0).Level - c.size
}

// departureUndone reports whether the latest points fit the baseline clearly better than they fit the departure.
func (c *change) departureUndone(track *expect.Track) bool {
	const variancePerSpread = math.Pi / 2
	odds := 0.0
	for back := range min(returnPoints, track.Joined()) {
		p := track.At(back)
		if p.Time <= c.onset {
			break
		}
		held := min(max(p.Miss()/c.size, 0), 1) // an hour that fits neither says no more than one that fits
		if odds += (0.5 - held) * c.size * c.size / (variancePerSpread * p.Scale() * p.Scale()); back > 0 && odds > returnOdds {
			return true
		}
	}
	return false
}

func (c *Incident) departureOver(in *Input) (over, learned bool) {
	track := &in.Signal.Tracks[expect.Residual]
	if track.Fresh && c.change.departureUndone(track) {
		return true, false
	}
	return track.Count == 0 || in.Time-c.since >= max(departureTime, departurePoints*track.Step), true
}
