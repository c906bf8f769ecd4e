package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

const (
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
	scale := errorScale(point, signal) + spikeSettle*unsettled
	// No outlier is larger than its distance from its neighbours, so most points need no search.
	size := lesser(jump(track, 2), point.Level-after.Level)
	if math.Abs(size) < scale {
		return 0
	}
	return lesser(size, mapsGain*MappedOutlier(o.model, track, 2)) / scale
}

// MappedOutlier is the maps' estimate of the outlier in a point, in the
// sensor's units: the mean over all the windows that hold it so far.
func MappedOutlier(model *maps.Model, track *expect.Track, back int) float64 {
	var buffer [2 * maps.MaxOutlierLength]float64
	n := model.Spec().Length
	levels, windows, sum := track.Levels(buffer[:n+back]), min(back+1, n), 0.0
	for i := range windows {
		// The point is levels[n-1].
		if score, err := model.Score(levels[i : i+n]); err == nil {
			sum += score.Range * (score.Kohonen.SizeAt[n-1-i] + score.CMeans.SizeAt[n-1-i]) / 2
		}
	}
	return sum / float64(windows)
}
