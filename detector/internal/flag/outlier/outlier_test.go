package outlier

import (
	"encoding/binary"
	"math"
	"testing"
)

func TestTheEmbeddedWeightsFitTheNetwork(t *testing.T) {
	if want := binary.Size(Network{}); len(weights) != want {
		t.Errorf("the file has %d bytes and the network %d; run go generate", len(weights), want)
	}
}

func TestAPeakWithARecessionIsNoOutlier(t *testing.T) {
	for _, sign := range []float64{1, -1} { // the second is the same river upside down
		var sizes ChangeSizes
		flow := 0.0
		for day := range 1000 {
			change := -0.2 * flow
			if day%9 == 0 {
				change += 10
			}
			flow += change
			sizes.Learn(sign*change, 0.01)
		}
		logOdds := func(w Window) float32 {
			for i := range w {
				w[i] *= sign
			}
			in, standsOut := sizes.Describe(&w, 0.01)
			if !standsOut {
				return float32(math.Inf(-1))
			}
			return Trained().LogOdds(&in, &Hidden{})
		}
		flood, spike := logOdds(Window{5, 4.5, 4, 60, 35, 22, 15}), logOdds(Window{5, 4.5, 4, 60, 3.3, 3, 2.8})
		if flood > 0 || spike < 0 {
			t.Errorf("sign %g: the log odds are %g for a flood and %g for a spike", sign, flood, spike)
		}
	}
}
