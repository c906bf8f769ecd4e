// Package cmeans clusters samples by fuzzy c-means (Bezdek 1981), in the form
// that Lauzon (2003, section 3.2.2) uses.
package cmeans

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gaugewatch/gaugewatch/models/internal/nearest"
)

const (
	maxClusters = 1 << 16
	// Training ends once no centre moves by this share of the samples' half-range.
	tolerance = 1e-5
	// A smaller relative membership is dropped, since its products are denormal and slow.
	negligible = 1e-12
)

// Options describe a set of clusters and its training.
type Options struct {
	// Clusters is the number of centres.
	Clusters int
	// Fuzzifier is r, above 1 and at most 10. Clusters harden as it nears 1;
	// 1.25 to 2 is usual. Zero means 2.
	Fuzzifier float64
	// Iterations bounds the training. Zero means 100.
	Iterations int
	// Seed fixes the starting centres.
	Seed uint64
}

// Set is a trained set of clusters, numbered from zero in no particular order.
// It is safe for concurrent use.
type Set struct {
	frame     nearest.Frame
	table     *nearest.Table
	fuzzifier float64
}

// Train fits centres z to finite samples x of equal length. It minimizes
// Σ μʳd², where d is the distance from a sample to a centre, by alternating
//
//	μ꜀ = 1 / Σⱼ (d꜀/dⱼ)^(2/(r−1))    and    z꜀ = Σ μ꜀ʳx / Σ μ꜀ʳ
//
// Lauzon starts every centre at the mean, from where they never separate. Here
// they start apart, as in k-means++ (Arthur and Vassilvitskii 2007). With fewer
// distinct samples than clusters, some centres coincide.
func Train(samples [][]float64, options Options) (*Set, error) {
	fuzzifier := cmp.Or(options.Fuzzifier, 2)
	switch {
	case options.Clusters < 1 || options.Clusters > maxClusters:
		return nil, fmt.Errorf("cmeans: %d clusters is not possible; use 1 to %d", options.Clusters, maxClusters)
	case !(fuzzifier > 1 && fuzzifier <= 10):
		return nil, fmt.Errorf("cmeans: the fuzzifier is %v; it must be above 1 and at most 10", fuzzifier)
	case options.Iterations < 0:
		return nil, fmt.Errorf("cmeans: %d iterations is negative; use 0 for the default", options.Iterations)
	}
	frame, inputs, err := nearest.Fit(samples)
	if err != nil {
		return nil, fmt.Errorf("cmeans: %w", err)
	}
	s := &Set{frame, spread(inputs, options.Clusters, rand.New(rand.NewPCG(options.Seed, 0))), fuzzifier}
	for range cmp.Or(options.Iterations, 100) {
		if s.improve(inputs) < tolerance {
			break
		}
	}
	return s, nil
}

// Nearest returns the cluster in which x has the highest membership. It fails
// if x is not finite, or not as long as the samples were.
func (s *Set) Nearest(x []float64) (int, error) {
	input, err := s.frame.Enter(x)
	if err != nil {
		return 0, fmt.Errorf("cmeans: input: %w", err)
	}
	return s.table.Nearest(input), nil
}

// Memberships returns the membership of x in each cluster. They sum to 1. It
// fails as Nearest does.
func (s *Set) Memberships(x []float64) ([]float64, error) {
	input, err := s.frame.Enter(x)
	if err != nil {
		return nil, fmt.Errorf("cmeans: input: %w", err)
	}
	distances, memberships := s.table.Scratch(), make([]float64, s.table.Len())
	s.table.Distances(input, distances)
	total := s.grade(distances, memberships)
	for c := range memberships {
		memberships[c] /= total
	}
	return memberships, nil
}

// Centres returns a copy of each cluster's centre, in the samples' units.
func (s *Set) Centres() [][]float64 { return s.frame.Prototypes(s.table) }

// grade turns each squared distance into the closeness t = least/d², which is 1
// for the nearest centre even at distance zero. It writes the grades
// t^(1/(r−1)), and returns their sum; a membership is a grade over that sum.
func (s *Set) grade(distances []float32, grades []float64) (total float64) {
	least := distances[0]
	for _, d := range distances {
		if d < least {
			least = d
		}
	}
	exponent := 1 / (s.fuzzifier - 1)
	for c, d := range distances {
		distances[c] = 1
		if d > least {
			distances[c] = least / d
		}
		t := float64(distances[c])
		// The usual fuzzifiers, 2, 1.5 and 1.25, avoid the slow Pow.
		switch exponent {
		case 1:
		case 2:
			t = float64(t * t)
		case 4:
			t = float64((t * t) * (t * t))
		default:
			t = math.Pow(t, exponent)
		}
		grades[c] = t
		total += t
	}
	return total
}

// improve does one iteration, and returns the largest change of a coordinate.
func (s *Set) improve(inputs [][]float32) (moved float32) {
	count := s.table.Len()
	next := nearest.NewTable(count, len(inputs[0]))
	closeness, rates := s.table.Scratch(), next.Scratch()
	grades, mass := make([]float64, count), make([]float64, count)
	for _, input := range inputs {
		s.table.Distances(input, closeness)
		// μʳ = grade·t/totalʳ, because r/(r−1) = 1/(r−1) + 1.
		scale := float64(float32(math.Pow(s.grade(closeness, grades), -s.fuzzifier)))
		for c, grade := range grades {
			rates[c] = 0
			if weight := float64(grade * float64(closeness[c]) * scale); grade > negligible && weight > 0 {
				// Pulling by weight/mass keeps a running weighted mean.
				mass[c] += weight
				rates[c] = float32(weight / mass[c])
			}
		}
		next.Pull(input, rates)
	}
	for c := range count {
		before := s.table.Prototype(c)
		if mass[c] == 0 {
			next.Set(c, before)
		}
		for d, v := range next.Prototype(c) {
			moved = max(moved, v-before[d], before[d]-v)
		}
	}
	s.table = next
	return moved
}

// spread draws each starting centre from the inputs, with a probability in
// proportion to the squared distance from the centres drawn before it.
func spread(inputs [][]float32, count int, random *rand.Rand) *nearest.Table {
	dims := len(inputs[0])
	centres, candidates := nearest.NewTable(count, dims), nearest.NewTable(len(inputs), dims)
	for i, input := range inputs {
		candidates.Set(i, input)
	}
	distances, gaps := candidates.Scratch(), make([]float32, len(inputs))
	pick := random.IntN(len(inputs))
	for c := range count {
		centres.Set(c, inputs[pick])
		candidates.Distances(inputs[pick], distances)
		total := 0.0
		for i, d := range distances {
			if c == 0 || d < gaps[i] {
				gaps[i] = d
			}
			total += float64(gaps[i])
		}
		target := float64(total * random.Float64())
		for pick = 0; pick < len(gaps)-1; pick++ {
			if target -= float64(gaps[pick]); target < 0 {
				break
			}
		}
	}
	return centres
}
