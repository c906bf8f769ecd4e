// Package maps estimates outliers, shifts and trends with pre-calibrated Kohonen
// maps and fuzzy c-means sets (Lauzon 2003, chapter 5).
//
// A window is scaled to [0, 1] and matched with its nearest prototype in each
// map. A prototype's labels are the mean truth of the simulated windows that
// landed on it in calibration, and an estimate is their mean over the maps.
package maps

import (
	"errors"
	"fmt"
	"math"

	"github.com/gaugewatch/gaugewatch/models/internal/nearest"
)

// Model is a calibrated group of Kohonen maps and as many c-means sets, from
// Embedded, Read or Calibrate. It never changes, and is safe for concurrent use.
type Model struct {
	spec Spec
	// sets holds the Kohonen maps, and then the c-means sets.
	sets []set
}

// set is one Kohonen map or one c-means set.
type set struct {
	prototypes *nearest.Table
	// labels holds Spec.labels values for each prototype.
	labels []float32
}

// Score is a model's reading of one window.
type Score struct {
	Kohonen, CMeans Estimate
	// Range is the window's highest value less its lowest. With several
	// variates, it is that of the first.
	Range float64
}

// Estimate is the expected anomaly, given the shape of a window. Amplitudes and
// sizes are positive upwards and near zero for a clean window. For a trend they
// are per step, and with several variates they are means over the variates.
type Estimate struct {
	// Amplitude is in standard deviations of the clean record: the thesis's
	// Amp/SD for outliers, and its Amp/CV for shifts and trends.
	Amplitude float64
	// Size is in units of the window's range, so Size × Range is in the sensor's.
	Size float64
	// Location is the index, from 0, of the outlier or of the first value after
	// the shift, supposing that there is one. It is 0 for a trend.
	Location float64
	// AmplitudeAt and SizeAt share Amplitude and Size among the positions of an
	// outlier window. They are zero beyond its length, and for other anomalies.
	AmplitudeAt, SizeAt [MaxOutlierLength]float64
}

// Spec returns what the model was calibrated for.
func (m *Model) Spec() Spec { return m.spec }

// Score judges one window of raw values, oldest first. Several variates are laid
// end to end, and each is scaled by itself. A constant window scores zero.
//
// It fails if the window has the wrong length, or if a value or the range is not
// finite. Otherwise it does not allocate.
func (m *Model) Score(window []float64) (score Score, err error) {
	if len(window) != m.spec.dims() {
		return score, fmt.Errorf("the %s maps take %d values, not %d", m.spec, m.spec.dims(), len(window))
	}
	// Outlier windows come with every reading, and should not have to clear the long buffer.
	var short [MaxOutlierLength]float32
	scaled := short[:]
	if len(window) > len(short) {
		var long [maxLength * maxVariates]float32
		scaled = long[:]
	}
	varies := false
	for start := 0; start < len(window); start += m.spec.Length {
		span := scale(scaled[start:], window[start:start+m.spec.Length])
		if math.IsNaN(span) || math.IsInf(span, 0) {
			return Score{}, errors.New("the window or its range is not finite; leave out missing and overflowing values")
		}
		if start == 0 {
			score.Range = span
		}
		varies = varies || span > 0
	}
	if varies {
		half := len(m.sets) / 2
		m.estimate(&score.Kohonen, m.sets[:half], scaled)
		m.estimate(&score.CMeans, m.sets[half:], scaled)
	}
	return score, nil
}

func (m *Model) estimate(e *Estimate, sets []set, scaled []float32) {
	// All searches come first, so that the cache misses on the labels overlap.
	var winners [maxSets]int32
	for i, s := range sets {
		winners[i] = int32(s.prototypes.Nearest(scaled))
	}
	var buffer [commonLabels + 2*MaxOutlierLength]float32
	sums := buffer[:m.spec.labels()]
	for i, s := range sets {
		for k, label := range s.labels[int(winners[i])*len(sums):][:len(sums)] {
			sums[k] += label
		}
	}
	share := 1 / float64(len(sets))
	e.Amplitude = share * float64(sums[amplitudeLabel])
	e.Size = share * float64(sums[sizeLabel])
	e.Location = share * float64(sums[locationLabel])
	if m.spec.Anomaly == Outlier {
		for i := range m.spec.Length {
			e.AmplitudeAt[i] = share * float64(sums[commonLabels+i])
			e.SizeAt[i] = share * float64(sums[commonLabels+m.spec.Length+i])
		}
	}
}

// scale writes the values, scaled to [0, 1], and returns their range. Constant
// values become 0.5. The range is not finite if any value is not.
func scale(scaled []float32, values []float64) float64 {
	low, high := values[0], values[0]
	for _, v := range values[1:] {
		low, high = min(low, v), max(high, v)
	}
	span := high - low
	for i, v := range values {
		scaled[i] = 0.5
		if span > 0 {
			scaled[i] = float32((v - low) / span)
		}
	}
	return span
}
