package outlier

import (
	_ "embed" // the weights
	"encoding/binary"
	"sync"
)

//go:generate go run ./train weights.bin

// Inputs describe a window to the network.
type Inputs [27]float32

// A Network has two hidden layers of rectified units. Each row of weights ends in its bias.
type Network struct {
	First  [24][len(Inputs{}) + 1]float32
	Second [12][24 + 1]float32
	Output [12 + 1]float32
}

// Hidden holds the hidden layers' outputs.
type Hidden struct {
	First  [24]float32
	Second [12]float32
}

// LogOdds returns the natural logarithm of the odds of an outlier, where one reading in twenty is one.
func (n *Network) LogOdds(in *Inputs, hidden *Hidden) float32 {
	for i := range n.First {
		hidden.First[i] = max(neuron(n.First[i][:], in[:]), 0)
	}
	for i := range n.Second {
		hidden.Second[i] = max(neuron(n.Second[i][:], hidden.First[:]), 0)
	}
	return neuron(n.Output[:], hidden.Second[:])
}

// neuron sums in three lanes, since every layer's width is a multiple of three.
// The conversions stop the compiler from fusing, so that all processors agree.
func neuron(weights, inputs []float32) float32 {
	a, b, c := weights[len(inputs)], float32(0), float32(0)
	for i := 0; i+2 < len(inputs); i += 3 {
		a += float32(weights[i] * inputs[i])
		b += float32(weights[i+1] * inputs[i+1])
		c += float32(weights[i+2] * inputs[i+2])
	}
	return a + b + c
}

//go:embed weights.bin
var weights []byte

// Trained returns the network that is built into the program. It must not be changed.
var Trained = sync.OnceValue(func() *Network {
	var n Network
	// The file is generated from this very type, and the tests show that it fits.
	_, _ = binary.Decode(weights, binary.LittleEndian, &n)
	return &n
})
