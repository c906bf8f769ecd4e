// Package fit trains a network. It minimizes the weighted cross-entropy with Adam (Kingma and Ba 2015) and weight decay.
//
// One fault, or one false alert, can give many examples, and only the one with the highest odds decides
// whether there is an alert. So examples come in bags, and those with the highest odds take most of a bag's weight.
//
// Nearly all examples are easy, and what matters are the few near the decision. So each round draws
// examples by how wrong the network is about them, and weights them back so that the odds stay true.
package fit

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/gaugewatch/gaugewatch/detector/internal/network"
)

// An Example is evidence, with the truth about it.
type Example struct {
	In     network.Inputs
	Weight float32 // of its bag
	Fault  bool
	Joins  bool // it is in the bag of the example before it
}

// Options say how long to train, and how plain to keep the network.
type Options struct {
	Rounds, Batches int     // the batches are those of one round
	Decay           float32 // of the weights, for each unit of the learning rate
	Jitter          float32 // the standard deviation of noise that is added to the inputs
}

const (
	batch       = 128
	highestRate = 0.004
	evenShare   = 0.3  // of a bag's weight goes to all its examples alike, so that a fault is also known early
	leastError  = 0.01 // an example is drawn as if the network were at least this wrong about it
)

// Train returns a network whose log odds fit the examples.
func Train(examples []Example, options Options, random *rand.Rand) (network.Network, error) {
	if !slices.ContainsFunc(examples, func(e Example) bool { return e.Fault }) || !slices.ContainsFunc(examples, func(e Example) bool { return !e.Fault }) {
		return network.Network{}, errors.New("it needs both faults and healthy examples")
	}
	t := newTrainer(random)
	t.Options = options
	misses, weights, cumulative := make([]float32, len(examples)), make([]float32, len(examples)), make([]float64, len(examples))
	var noise [1 << 14]float32
	for i := range noise {
		noise[i] = options.Jitter * float32(random.NormFloat64())
	}
	for round := range options.Rounds {
		t.measure(examples, misses, weights, round)
		total := 0.0
		for i := range examples {
			total += float64(weights[i] * misses[i])
			cumulative[i] = total
		}
		for range options.Batches {
			for row := range batch {
				i := min(sort.SearchFloat64s(cumulative, total*random.Float64()), len(examples)-1)
				t.in[row], t.truth[row], t.weight[row] = examples[i].In, truthOf(&examples[i]), 1/misses[i]
				for j, jitter := range noise[random.IntN(len(noise)-network.Width):][:network.Width] {
					if t.in[row][j] != 0 {
						t.in[row][j] += jitter
					}
				}
			}
			t.descend()
		}
	}
	return t.net, nil
}

// slope is that of the loss. Long budgets need the odds to be right far above even too, so the loss is
// the cross-entropy, plus a part of the one that holds where faults are e to the power strictOdds times rarer.
func slope(logOdds, truth float32) float32 {
	const strictOdds, strictShare = 3, 0.25
	chance := func(logOdds float32) float32 { return float32(1 / (1 + math.Exp(-float64(logOdds)))) }
	if truth == 1 {
		return chance(logOdds) - 1 + strictShare*(chance(logOdds-strictOdds)-1)
	}
	return chance(logOdds) + strictShare*float32(math.Exp(strictOdds))*chance(logOdds-strictOdds)
}

func truthOf(e *Example) float32 {
	if e.Fault {
		return 1
	}
	return 0
}

// A trainer holds a network, and the work of one batch.
type trainer struct {
	Options
	net, gradient, mean, square network.Network
	steps                       int

	in                  [batch]network.Inputs
	first, firstBlame   [batch][network.FirstUnits]float32
	second, secondBlame [batch][network.SecondUnits]float32
	logOdds             [batch]float32
	truth, weight       [batch]float32
}

func newTrainer(random *rand.Rand) *trainer {
	t := new(trainer)
	initialize := func(weights []float32) {
		for i := range weights {
			weights[i] = float32(random.NormFloat64() / math.Sqrt(float64(len(weights))))
		}
	}
	for i := range t.net.First {
		initialize(t.net.First[i][:])
	}
	for i := range t.net.Second {
		initialize(t.net.Second[i][:])
	}
	initialize(t.net.Output[:])
	return t
}

// measure notes how wrong the network is about each example, and what the example weighs.
// In the first round, faults and the rest are drawn equally often.
func (t *trainer) measure(examples []Example, misses, weights []float32, round int) {
	odds := make([]float64, len(examples))
	for from := 0; from < len(examples); from += batch {
		part := examples[from:min(from+batch, len(examples))]
		if round > 0 {
			for row := range part {
				t.in[row] = part[row].In
			}
			t.forward()
		}
		for row := range part {
			misses[from+row] = float32(math.Abs(float64(slope(t.logOdds[row], truthOf(&part[row]))))) + leastError
			odds[from+row] = math.Exp(float64(t.logOdds[row]))
		}
	}
	var totals [2]float64
	for from := 0; from < len(examples); {
		sum, to := odds[from], from+1
		for ; to < len(examples) && examples[to].Joins; to++ {
			sum += odds[to]
		}
		for i := from; i < to; i++ {
			weights[i] = examples[from].Weight * float32(evenShare/float64(to-from)+(1-evenShare)*odds[i]/sum)
		}
		totals[int(truthOf(&examples[from]))] += float64(examples[from].Weight)
		from = to
	}
	if round == 0 {
		for i := range examples {
			misses[i] = float32(totals[1-int(truthOf(&examples[i]))] / (totals[0] + totals[1]))
		}
		t.net.OutputBias = float32(math.Log(totals[1] / totals[0]))
	}
}

func matrix(first *float32, rows, columns int) blas32.General {
	return blas32.General{Rows: rows, Cols: columns, Stride: columns, Data: unsafe.Slice(first, rows*columns)}
}

func numbers(n *network.Network) []float32 {
	return unsafe.Slice(&n.First[0][0], unsafe.Sizeof(*n)/unsafe.Sizeof(n.OutputBias))
}

// A layer is the matrices of one step through the network.
type layer struct {
	in, weights, out, gradient, blame blas32.General
	bias, biasGradient                []float32
}

func (t *trainer) layers() [2]layer {
	const width, first, second = network.Width, network.FirstUnits, network.SecondUnits
	hidden := matrix(&t.first[0][0], batch, first)
	return [2]layer{
		{
			matrix(&t.in[0][0], batch, width), matrix(&t.net.First[0][0], first, width), hidden,
			matrix(&t.gradient.First[0][0], first, width), matrix(&t.firstBlame[0][0], batch, first), t.net.FirstBias[:], t.gradient.FirstBias[:],
		},
		{
			hidden, matrix(&t.net.Second[0][0], second, first), matrix(&t.second[0][0], batch, second),
			matrix(&t.gradient.Second[0][0], second, first), matrix(&t.secondBlame[0][0], batch, second), t.net.SecondBias[:], t.gradient.SecondBias[:],
		},
	}
}

func (t *trainer) forward() {
	for _, l := range t.layers() {
		blas32.Gemm(blas.NoTrans, blas.Trans, 1, l.in, l.weights, 0, l.out)
		for row := range batch {
			out := l.out.Data[row*l.out.Cols:][:len(l.bias)]
			for i, bias := range l.bias {
				out[i] = max(out[i]+bias, 0)
			}
		}
	}
	for row := range batch {
		logOdds := t.net.OutputBias
		for i, weight := range t.net.Output {
			logOdds += weight * t.second[row][i]
		}
		t.logOdds[row] = min(max(logOdds, -30), 30)
	}
}

func (t *trainer) descend() {
	t.forward()
	t.gradient = network.Network{}
	for row := range batch {
		blame := t.weight[row] * slope(t.logOdds[row], t.truth[row]) / batch
		t.gradient.OutputBias += blame
		for i, weight := range t.net.Output {
			t.gradient.Output[i] += blame * t.second[row][i]
			t.secondBlame[row][i] = blame * weight
		}
	}
	layers := t.layers()
	layers[1].backward()
	blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, layers[1].blame, layers[1].weights, 0, layers[0].blame)
	layers[0].backward()

	const meanMemory, squareMemory, warmUp = 10, 200, 200
	t.steps++
	rate := highestRate * min(float32(t.steps)/warmUp, 1-float32(t.steps)/float32(t.Rounds*t.Batches))
	weights, mean, square := numbers(&t.net), numbers(&t.mean), numbers(&t.square)
	for i, gradient := range numbers(&t.gradient) {
		gradient += 1e-12 // so that an unused weight's moments do not become slow denormal numbers
		mean[i] += (gradient - mean[i]) / meanMemory
		square[i] += (gradient*gradient - square[i]) / float32(min(t.steps, squareMemory))
		weights[i] -= rate * (mean[i]/(float32(math.Sqrt(float64(square[i])))+1e-7) + t.Decay*weights[i])
	}
}

func (l *layer) backward() {
	for row := range batch {
		out, blame := l.out.Data[row*l.out.Cols:], l.blame.Data[row*l.out.Cols:]
		for i := range l.bias {
			if out[i] == 0 {
				blame[i] = 0
			}
			l.biasGradient[i] += blame[i]
		}
	}
	blas32.Gemm(blas.Trans, blas.NoTrans, 1, l.blame, l.in, 0, l.gradient)
}
