// Command train fits the outlier network to simulated series, and writes its weights to the named file.
package main

import (
	"encoding/binary"
	"log"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/detector/internal/flag/outlier"
)

const (
	records      = 2500
	outlierShare = 0.05
	epochs       = 12
)

type example struct {
	in  outlier.Inputs
	bad float32 // 1 for an outlier
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: train FILE")
	}
	random := rand.New(rand.NewPCG(1, 1))
	var examples []example
	for range records {
		examples = appendExamples(examples, simulator{random})
	}
	data, err := binary.Append(nil, binary.LittleEndian, fit(examples, random))
	if err == nil {
		err = os.WriteFile(os.Args[1], data, 0o644)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// appendExamples simulates a record, and adds outliers as large as its standard deviation, as Lauzon (2003) does.
func appendExamples(examples []example, s simulator) []example {
	values := s.series()
	deviation := stat.StdDev(values, nil)
	size, floor := deviation*math.Exp(s.between(-0.7, 1)), deviation*math.Exp(s.between(-9, -5))
	bad := make([]float32, len(values))
	for i := range values {
		if s.Float64() < outlierShare {
			values[i], bad[i] = values[i]+size*s.NormFloat64(), 1
		}
	}
	var sizes outlier.ChangeSizes
	for i := len(outlier.Window{}); i < len(values); i++ {
		sizes.Learn(values[i]-values[i-1], floor)
		window := (*outlier.Window)(values[i-len(outlier.Window{}):])
		if in, standsOut := sizes.Describe(window, floor); standsOut && i > 100 {
			examples = append(examples, example{in, bad[i-1-outlier.Reach]})
		}
	}
	return examples
}

// fit minimizes the cross-entropy by stochastic gradient descent, with a rate that falls to zero.
func fit(examples []example, random *rand.Rand) *outlier.Network {
	var n outlier.Network
	initialize := func(weights []float32) {
		for i := range len(weights) - 1 {
			weights[i] = float32(random.NormFloat64() * math.Sqrt(2/float64(len(weights))))
		}
	}
	for i := range n.First {
		initialize(n.First[i][:])
	}
	for i := range n.Second {
		initialize(n.Second[i][:])
	}
	initialize(n.Output[:])

	steps := epochs * len(examples)
	for step := range steps {
		e := &examples[random.IntN(len(examples))]
		var hidden, blame outlier.Hidden
		miss := float32(1/(1+math.Exp(-float64(n.LogOdds(&e.in, &hidden))))) - e.bad
		rate := 0.01 * float32(steps-step) / float32(steps)
		descend(n.Output[:], hidden.Second[:], blame.Second[:], miss, rate)
		for i := range n.Second {
			if hidden.Second[i] > 0 {
				descend(n.Second[i][:], hidden.First[:], blame.First[:], blame.Second[i], rate)
			}
		}
		var unused outlier.Inputs
		for i := range n.First {
			if hidden.First[i] > 0 {
				descend(n.First[i][:], e.in[:], unused[:], blame.First[i], rate)
			}
		}
	}
	return &n
}

// descend moves one unit's weights against its gradient, and passes the blame on to its inputs.
func descend(weights, inputs, blame []float32, gradient, rate float32) {
	for i, input := range inputs {
		blame[i] += gradient * weights[i]
		weights[i] -= rate * gradient * input
	}
	weights[len(inputs)] -= rate * gradient
}
