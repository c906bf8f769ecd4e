package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// levelMaps runs the shift or trend maps of Lauzon (2003) on block means, with
// the cycle taken out. The size that they estimate is set against their usual
// estimate for this series, which allows for its memory.
type levelMaps struct {
	model  *maps.Model
	usual  typicalChange
	latest float64
}

func newShiftMaps(options *Options) statistic {
	return &levelMaps{model: options.model(maps.Shift, 30)}
}
func newTrendMaps(options *Options) statistic {
	return &levelMaps{model: options.model(maps.Trend, 30)}
}

// levelUncertainty is how much the part of a window's range that the maps leave unexplained counts against their estimate.
const levelUncertainty = 0.2

// mapsHop is how many blocks shorter than a day pass between searches.
const mapsHop = 3

func (l *levelMaps) measure(track *expect.Track, signal *expect.Signal) float64 {
	var buffer [expect.Window]float64
	if track.Count%mapsHop != 0 && track.Step < expect.Day {
		return l.latest
	}
	spec := l.model.Spec()
	score, err := l.model.Score(track.Levels(buffer[:spec.Length]))
	if err != nil {
		return 0
	}
	size := score.Range * (score.Kohonen.Size + score.CMeans.Size) / 2
	if spec.Anomaly == maps.Trend {
		size *= float64(spec.Length)
	}
	l.latest = l.usual.measure(size, levelUncertainty*math.Max(score.Range-math.Abs(size), 0), track, signal)
	return l.latest
}

func (l *levelMaps) code(c *codec.Coder) {
	l.usual.Code(c)
	c.Float(&l.latest)
}
