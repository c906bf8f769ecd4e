package nearest

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// reach bounds the coordinates of a Frame, so that an input far outside the
// samples stays nearer to the prototypes than to a Table's unused lanes.
const reach = 1e4

// Frame moves samples of any size and offset into the cube [-1, 1], where
// float32 is precise enough. All dimensions share one scale, so distances keep
// their order.
type Frame struct {
	origin []float64
	scale  float64
}

// Fit returns the frame of the samples, and the samples in it.
func Fit(samples [][]float64) (Frame, [][]float32, error) {
	if len(samples) == 0 || len(samples[0]) == 0 {
		return Frame{}, nil, errors.New("there are no samples to train on")
	}
	dims := len(samples[0])
	low, high := slices.Clone(samples[0]), slices.Clone(samples[0])
	for i, x := range samples {
		if err := check(x, dims); err != nil {
			return Frame{}, nil, fmt.Errorf("sample %d: %w", i+1, err)
		}
		for d, v := range x {
			if v < low[d] {
				low[d] = v
			} else if v > high[d] {
				high[d] = v
			}
		}
	}
	f := Frame{origin: make([]float64, dims)}
	for d := range dims {
		// Halving first keeps the sum and the difference finite.
		f.origin[d] = low[d]/2 + high[d]/2
		f.scale = max(f.scale, high[d]/2-low[d]/2)
	}
	if f.scale == 0 {
		f.scale = 1
	}
	inside := make([][]float32, len(samples))
	for i, x := range samples {
		inside[i] = f.convert(x)
	}
	return f, inside, nil
}

// Enter returns x in the frame's coordinates.
func (f Frame) Enter(x []float64) ([]float32, error) {
	if err := check(x, len(f.origin)); err != nil {
		return nil, err
	}
	return f.convert(x), nil
}

// Prototypes returns the table's prototypes in the samples' own units.
func (f Frame) Prototypes(t *Table) [][]float64 {
	prototypes := make([][]float64, t.Len())
	for j := range prototypes {
		for d, v := range t.Prototype(j) {
			prototypes[j] = append(prototypes[j], f.origin[d]+float64(f.scale*float64(v)))
		}
	}
	return prototypes
}

func (f Frame) convert(x []float64) []float32 {
	inside := make([]float32, len(x))
	for d, v := range x {
		inside[d] = float32(max(-reach, min((v-f.origin[d])/f.scale, reach)))
	}
	return inside
}

func check(x []float64, dims int) error {
	if len(x) != dims {
		return fmt.Errorf("it has %d values, but %d are needed", len(x), dims)
	}
	for d, v := range x {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return fmt.Errorf("value %d is %v; leave out or fill missing values", d+1, v)
		}
	}
	return nil
}
