// Package network is a small neural network that turns evidence into the odds of a fault.
package network

import (
	"encoding/binary"
	"errors"
)

// The widths of the layers. Each is a multiple of four.
const (
	Width       = 80
	FirstUnits  = 32
	SecondUnits = 16
)

// Inputs are the evidence. Those that a network has no use for are zero.
type Inputs [Width]float32

// A Network has two hidden layers of rectified units.
type Network struct {
	First      [FirstUnits]Inputs
	FirstBias  [FirstUnits]float32
	Second     [SecondUnits][FirstUnits]float32
	SecondBias [SecondUnits]float32
	Output     [SecondUnits]float32
	OutputBias float32
}

// LogOdds returns the natural logarithm of the odds.
func (n *Network) LogOdds(in *Inputs) float64 {
	var first [FirstUnits]float32
	var second [SecondUnits]float32
	for i := range first {
		first[i] = rectify(n.FirstBias[i] + dot(n.First[i][:], in[:]))
	}
	for i := range second {
		second[i] = rectify(n.SecondBias[i] + dot(n.Second[i][:], first[:]))
	}
	return float64(n.OutputBias + dot(n.Output[:], second[:]))
}

func rectify(x float32) float32 {
	if x > 0 {
		return x
	}
	return 0
}

// dot sums in four lanes. The conversions stop the compiler from fusing, so that all processors agree.
func dot(x, y []float32) float32 {
	var a, b, c, d float32
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		a += float32(x[0] * y[0])
		b += float32(x[1] * y[1])
		c += float32(x[2] * y[2])
		d += float32(x[3] * y[3])
	}
	return (a + b) + (c + d)
}

// Encode lays networks out as bytes.
func Encode(networks []Network) ([]byte, error) {
	return binary.Append(nil, binary.LittleEndian, networks)
}

// Decode fills networks from what Encode gave for as many.
func Decode(data []byte, networks []Network) error {
	if len(data) != binary.Size(networks) {
		return errors.New("the weights are for other networks; fit them again")
	}
	_, err := binary.Decode(data, binary.LittleEndian, networks)
	return err
}
