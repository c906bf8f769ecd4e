package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/network"
)

// Healthy evidence is N(0, 1) and that of faults N(2, 1), and faults weigh a tenth. The true log odds are then 2x − 2 − ln 10.
func TestTheOddsAreThoseOfBayesRule(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var examples []Example
	for range 10000 {
		examples = append(examples,
			Example{In: network.Inputs{float32(random.NormFloat64())}, Weight: 1},
			Example{In: network.Inputs{float32(2 + random.NormFloat64())}, Weight: 0.1, Fault: true})
	}
	trained, err := Train(examples, Options{Rounds: 3, Batches: 400}, random)
	if err != nil {
		t.Fatal(err)
	}
	for _, x := range []float64{0.5, 1, 2, 2.5} {
		if got, want := trained.LogOdds(&network.Inputs{float32(x)}), 2*x-2-math.Ln10; math.Abs(got-want) > 0.35 {
			t.Errorf("at %g the log odds are %g, want %g", x, got, want)
		}
	}
}

func TestABagWeighsAsOneExample(t *testing.T) {
	examples := []Example{{In: network.Inputs{1}, Weight: 1, Fault: true}}
	for i := range 50 {
		examples = append(examples, Example{In: network.Inputs{1}, Weight: 1, Joins: i > 0})
	}
	trained, err := Train(examples, Options{Rounds: 2, Batches: 300}, rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	if got := trained.LogOdds(&examples[0].In); math.Abs(got) > 0.3 {
		t.Errorf("one fault against one false alert has log odds of %g", got)
	}
}
