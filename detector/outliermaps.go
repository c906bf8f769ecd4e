package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

const outlierMapsName = "outlier_maps"

var spikeSettle = 0.3

// outlierMaps runs the Kohonen and fuzzy c-means outlier maps of Lauzon (2003).
// They judge a window's shape alone, so one count of noise on a flat record is
// a perfect spike to them: their estimate is scaled back to the sensor's units,
// and set against the error that was to be expected.
type outlierMaps struct {
	model *maps.Model
	// sizes sums, for each of the latest points and newest first, the outlier
	// that the windows holding it have seen there.
	sizes [maps.MaxOutlierLength]float64
}

func newOutlierMaps(settings *Settings) test {
	return &outlierMaps{model: settings.model(maps.Outlier, settings.outlierWindow())}
}

func (o *outlierMaps) measure(track *condition.Track, signal *condition.Signal) float64 {
	var buffer [maps.MaxOutlierLength]float64
	n := o.model.Spec().Length
	copy(o.sizes[1:], o.sizes[:])
	o.sizes[0] = 0
	if score, err := o.model.Score(track.Levels(buffer[:n])); err == nil {
		for back := range n {
			o.sizes[back] += score.Range * (score.Kohonen.SizeAt[n-1-back] + score.CMeans.SizeAt[n-1-back]) / 2
		}
	}
	// Two readings on, three windows hold the point, and it shows whether the series came back.
	before, point, after := track.At(3), track.At(2), track.At(1)
	size := lesser(o.size(2), lesser(jump(track, 2), point.Level-after.Level))
	unsettled := math.Abs(after.Level-before.Level) + math.Abs(track.At(0).Level-after.Level)
	return size / (errorScale(point, signal) + spikeSettle*unsettled)
}

// size is the mean estimate for a point, over the windows that have held it so far.
func (o *outlierMaps) size(back int) float64 {
	return mapsGain * o.sizes[back] / float64(min(back+1, o.model.Spec().Length))
}

var mapsGain = 1.5

func (o *outlierMaps) code(c *codec.Coder) { c.Floats(o.sizes[:]) }
