// Package kohonen trains self-organizing maps (Kohonen 1990), in the form that
// Lauzon (2003, section 3.2.3) uses.
package kohonen

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gaugewatch/gaugewatch/models/internal/nearest"
)

const (
	maxNeurons = 1 << 16
	// The rate and the radius shrink geometrically, in this many stages.
	stages              = 50
	firstRate, lastRate = 0.5, 0.02
	lastRadius          = 0.4
	// A weaker pull is dropped, since products of such numbers are denormal and slow.
	negligible = 1e-4
)

// Options describe a map and its training.
type Options struct {
	// Rows and Columns give the grid. A one-dimensional map has one row.
	Rows, Columns int
	// Steps is the number of samples presented. Zero means 200 per neuron.
	Steps int
	// Seed fixes the order of the samples.
	Seed uint64
}

// Map is a trained grid of neurons, numbered row by row from zero: neuron j is
// in row j/Columns and column j%Columns. It is safe for concurrent use.
type Map struct {
	frame nearest.Frame
	table *nearest.Table
}

// Train fits a map to finite samples of equal length. All weights W start at
// the samples' mean. Each step draws a sample I, and updates every neuron by
//
//	W += h₀·exp(−(d/σ)²)·(I − W)
//
// where d is its distance on the grid from the neuron nearest to I. The rate h₀
// falls from 0.5 to 0.02, and the radius σ from half the grid to 0.4.
func Train(samples [][]float64, options Options) (*Map, error) {
	rows, columns := options.Rows, options.Columns
	if rows < 1 || columns < 1 || rows > maxNeurons/columns {
		return nil, fmt.Errorf("kohonen: a grid of %d by %d is not possible; it takes 1 to %d neurons", rows, columns, maxNeurons)
	}
	if options.Steps < 0 {
		return nil, fmt.Errorf("kohonen: %d steps is negative; use 0 for the default", options.Steps)
	}
	frame, inputs, err := nearest.Fit(samples)
	if err != nil {
		return nil, fmt.Errorf("kohonen: %w", err)
	}
	table := nearest.NewTable(rows*columns, len(inputs[0]))
	centre := mean(inputs)
	for j := range table.Len() {
		table.Set(j, centre)
	}

	random := rand.New(rand.NewPCG(options.Seed, 0))
	steps := cmp.Or(options.Steps, 200*table.Len())
	side := max(rows, columns)
	falloff, rates := make([]float32, side), table.Scratch()
	for stage := range stages {
		progress := float64(stage) / (stages - 1)
		rate := float32(shrink(firstRate, lastRate, progress))
		gaussian(falloff, shrink(float64(side)/2, lastRadius, progress))
		for range steps*(stage+1)/stages - steps*stage/stages {
			input := inputs[random.IntN(len(inputs))]
			winner := table.Nearest(input)
			winnerRow, winnerColumn := winner/columns, winner%columns
			// The Gaussian is the product of one along the rows and one along the columns.
			for row := range rows {
				rowRate := rate * falloff[max(row-winnerRow, winnerRow-row)]
				for column := range columns {
					rates[row*columns+column] = rowRate * falloff[max(column-winnerColumn, winnerColumn-column)]
				}
			}
			table.Pull(input, rates)
		}
	}
	return &Map{frame, table}, nil
}

// Nearest returns the neuron that x activates. It fails if x is not finite, or
// not as long as the samples were.
func (m *Map) Nearest(x []float64) (int, error) {
	input, err := m.frame.Enter(x)
	if err != nil {
		return 0, fmt.Errorf("kohonen: input: %w", err)
	}
	return m.table.Nearest(input), nil
}

// Weights returns a copy of each neuron's weights, in the samples' units.
func (m *Map) Weights() [][]float64 { return m.frame.Prototypes(m.table) }

func shrink(first, last, progress float64) float64 { return first * math.Pow(last/first, progress) }

func gaussian(falloff []float32, radius float64) {
	for d := range falloff {
		z := float64(d) / radius
		if falloff[d] = float32(math.Exp(-z * z)); falloff[d] < negligible {
			falloff[d] = 0
		}
	}
}

func mean(inputs [][]float32) []float32 {
	sums := make([]float64, len(inputs[0]))
	for _, input := range inputs {
		for d, v := range input {
			sums[d] += float64(v)
		}
	}
	centre := make([]float32, len(sums))
	for d, sum := range sums {
		centre[d] = float32(sum / float64(len(inputs)))
	}
	return centre
}
