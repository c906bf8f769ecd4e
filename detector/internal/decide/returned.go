package decide

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// The detectors fall quiet when readings come back, but also when they have learned to expect them
// elsewhere. This file tells the two apart, so that only the first is called a recovery.

const (
	// A departure within this many of a series' ordinary changes is no departure.
	ordinaryChanges = 3
	scatterBlocks   = 4  // show whether the scatter of a slow track is back
	stationLead     = 13 // readings; a station's trouble can begin this long before it is noticed
)

// ordinaryDeparture is how far a series strays by itself within a few hours.
func ordinaryDeparture(signal *expect.Signal) float64 {
	return ordinaryChanges * (signal.Tracks[expect.Fast].Noise() + signal.Tracks[expect.Middle].Movement.Mean)
}

// reversed reports whether the series is further from its old level than the change took it, on the other side.
func (c *change) reversed(signal *expect.Signal) bool {
	if c.kind == test.Flatline || c.kind == test.Variance {
		return false
	}
	latest := signal.Tracks[expect.Fast].At(0)
	beyond := func(departure float64) bool {
		return departure*c.size < 0 && math.Abs(departure) > max(math.Abs(c.displacement()), 2*ordinaryDeparture(signal))
	}
	return beyond(latest.Level-c.base) && beyond(latest.Value-c.from)
}

// cameBackAtOnce reports whether one of the latest readings undid most of the change.
func (c *change) cameBackAtOnce(signal *expect.Signal) bool {
	for back := range calmReadings + 1 {
		if signal.Tracks[expect.Fast].Change(back)/c.displacement() < -heldShare {
			return true
		}
	}
	return false
}

// lingers reports whether a spike or a slow change of scatter, which ends when its detectors are quiet, is still there.
func (c *Incident) lingers(signal *expect.Signal) bool {
	switch change := &c.change; {
	case change.kind == test.Outlier:
		return c.returned == 0 && math.Abs(signal.Tracks[expect.Fast].At(0).Level-change.base) > ordinaryDeparture(signal)
	case change.kind == test.Variance && c.tier != expect.Fast:
		return (deviation(&signal.Tracks[c.tier], 0, scatterBlocks-1)-change.to)/(change.from-change.to) < undoneShare
	}
	return false
}

// backSince reports whether a variable is at the level that it had before its station's trouble was noticed.
func (v *Variable) backSince(noticed int64) bool {
	before := noticed - stationLead*v.Signal.Cadence()
	for tier := range expect.Residual {
		track := &v.Signal.Tracks[tier]
		for back := range expect.Window {
			if track.At(back).Time > before && back < track.Count-1 {
				continue
			}
			base, furthest := track.At(back).Level, 0.0
			for later := range back {
				furthest = max(furthest, math.Abs(track.At(later).Level-base))
			}
			return math.Abs(track.At(0).Level-base) <= max(undoneShare*furthest, ordinaryDeparture(v.Signal))
		}
	}
	return false
}
