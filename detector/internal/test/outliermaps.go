package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

const (
	// errorMovement is the part of a series' ordinary movement that is added to the error to expect. Without
	// it a very smooth series would spend its budget on changes too small to matter.
	errorMovement = 0.3

	spikeSettle = 0.2 // how much a series that does not come back to rest counts against a spike
	mapsGain    = 1.5 // the maps' estimate is a mean over what may have happened, and reads a plain spike low
)

// outlierMaps runs the Kohonen and fuzzy c-means outlier maps of Lauzon (2003).
// They judge a window's shape alone, so one count of noise on a flat record is
// a perfect spike to them: their estimate is scaled back to the sensor's units,
// and set against the error that was to be expected.
type outlierMaps struct {
	stateless
	model *maps.Model
}

func newOutlierMaps(options *Options) statistic {
	return outlierMaps{model: options.OutlierMaps()}
}

// measure judges the point two back, by when it shows whether the series returned.
func (o outlierMaps) measure(track *expect.Track, signal *expect.Signal) float64 {
	before, point, after := track.At(3), track.At(2), track.At(1)
	unsettled := math.Abs(after.Level-before.Level) + math.Abs(track.At(0).Level-after.Level)
	scale := point.Scale() + errorMovement*signal.Tracks[expect.Middle].Movement.Mean + spikeSettle*unsettled
	// No outlier is larger than its distance from its neighbours, so most points need no search.
	size := expect.Lesser(jump(track, 2), point.Level-after.Level)
	if math.Abs(size) < scale {
		return 0
	}
	return expect.Lesser(size, mapsGain*shape.MappedOutlier(o.model, track, 2)) / scale
}

// jump is a point's forecast error, as far as it also takes the series beyond
// the four points before it. The return from a spike is then no second jump.
func jump(track *expect.Track, back int) float64 {
	point := track.At(back)
	// A change that the cycle predicted and that did not come is no jump.
	size := expect.Lesser(point.Miss(), 2*(point.Value-track.At(back+1).Value))
	for i := 1; i <= 4; i++ {
		size = expect.Lesser(size, point.Level-track.At(back+i).Level)
	}
	return size
}
