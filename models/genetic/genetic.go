// Package genetic minimizes a function within bounds by a real-coded genetic algorithm.
//
// In each generation every member has one child, which replaces it unless it is
// worse. The child's mutation is a step towards one of the fittest members plus the
// difference of two others, so it takes the scale and direction of the population.
// Crossover is uniform. The rates of both follow those of the children that
// survived (Zhang and Sanderson 2009).
package genetic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// Bound is the range of one gene.
type Bound struct{ Low, High float64 }

// Options tune [Minimize]. The zero value is usable.
type Options struct {
	// Seed fixes the result, whatever the number of threads.
	Seed uint64
	// Population is 60 by default, and at least 4. Generations is 200 by default.
	Population, Generations int
	// Threads is the number of costs computed at once; by default, one per core.
	Threads int
	// Start, if given, joins the first generation, so the result is no worse than it.
	Start []float64
	// Progress, if given, is called after each generation, on the caller's goroutine.
	Progress func(done, total int)
}

// Result is the fittest member found.
type Result struct {
	Genes []float64
	Cost  float64
}

// Minimize searches for the genes of least cost. cost is called from several goroutines
// at once, and must neither keep nor change its argument. A cost of NaN counts as +Inf.
// It returns the context's error if that ends first.
func Minimize(ctx context.Context, bounds []Bound, cost func(genes []float64) float64, options Options) (Result, error) {
	options.Population = cmp.Or(options.Population, 60)
	options.Generations = cmp.Or(options.Generations, 200)
	options.Threads = cmp.Or(options.Threads, runtime.GOMAXPROCS(0))
	if err := validate(bounds, options); err != nil {
		return Result{}, err
	}
	// Only this goroutine draws random numbers, which keeps the threads out of the result.
	b := breeder{bounds: bounds, random: rand.New(rand.NewPCG(options.Seed, 0)), mutation: 0.5, crossover: 0.9}
	parents, children := b.scatter(options.Population), b.scatter(options.Population)
	for i, gene := range options.Start {
		parents[0].genes[i] = min(max(gene, bounds[i].Low), bounds[i].High)
	}
	evaluate(parents, cost, options.Threads)
	for generation := range options.Generations {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		slices.SortStableFunc(parents, byCost)
		for i := range children {
			b.breed(&children[i], parents, i)
		}
		evaluate(children, cost, options.Threads)
		b.replace(parents, children)
		if options.Progress != nil {
			options.Progress(generation+1, options.Generations)
		}
	}
	best := slices.MinFunc(parents, byCost)
	if math.IsInf(best.cost, 1) {
		return Result{}, errors.New("no parameters within the bounds have a finite cost")
	}
	return Result{Genes: best.genes, Cost: best.cost}, nil
}

func validate(bounds []Bound, options Options) error {
	switch {
	case len(bounds) == 0:
		return errors.New("there are no genes to search; give at least one bound")
	case options.Population < 4 || options.Generations < 0 || options.Threads < 0:
		return errors.New("the population must be at least 4, and generations and threads cannot be negative")
	case options.Start != nil && len(options.Start) != len(bounds):
		return fmt.Errorf("the start has %d genes for %d bounds", len(options.Start), len(bounds))
	}
	for i, bound := range bounds {
		if span := bound.High - bound.Low; !(span >= 0) || math.IsInf(span, 0) {
			return fmt.Errorf("gene %d has the bounds %g and %g; they must be finite and in order", i+1, bound.Low, bound.High)
		}
	}
	return nil
}

// member is a candidate, with the rates that bred it.
type member struct {
	genes                     []float64
	cost, mutation, crossover float64
}

func byCost(a, b member) int { return cmp.Compare(a.cost, b.cost) }

func evaluate(members []member, cost func([]float64) float64, threads int) {
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(threads, len(members)) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(members)); i = next.Add(1) - 1 {
				if members[i].cost = cost(members[i].genes); math.IsNaN(members[i].cost) {
					members[i].cost = math.Inf(1)
				}
			}
		})
	}
	workers.Wait()
}

// breeder makes children, with rates drawn around its own.
type breeder struct {
	bounds              []Bound
	random              *rand.Rand
	mutation, crossover float64
}

func (b *breeder) scatter(n int) []member {
	members := make([]member, n)
	for i := range members {
		for _, bound := range b.bounds {
			members[i].genes = append(members[i].genes, bound.Low+b.random.Float64()*(bound.High-bound.Low))
		}
	}
	return members
}

// breed makes the child of ranked[i]. The fittest come first in ranked.
func (b *breeder) breed(child *member, ranked []member, i int) {
	child.crossover = min(max(b.crossover+0.1*b.random.NormFloat64(), 0), 1)
	for child.mutation = 0; child.mutation <= 0; {
		child.mutation = min(b.mutation+0.1*math.Tan(math.Pi*(b.random.Float64()-0.5)), 1)
	}
	n := len(ranked)
	leader, first := ranked[b.random.IntN(max(2, n/6))].genes, b.random.IntN(n)
	one, other := ranked[first].genes, ranked[(first+1+b.random.IntN(n-1))%n].genes
	certain := b.random.IntN(len(b.bounds))
	for k, gene := range ranked[i].genes {
		mutant := gene
		if k == certain || b.random.Float64() < child.crossover {
			mutant += child.mutation * (leader[k] - gene + one[k] - other[k])
		}
		// Going halfway to a bound, not onto it, keeps the population from collapsing there.
		if held := min(max(mutant, b.bounds[k].Low), b.bounds[k].High); held != mutant {
			mutant = (gene + held) / 2
		}
		child.genes[k] = mutant
	}
}

// replace keeps the better of each parent and child, and learns from the children that won.
func (b *breeder) replace(parents, children []member) {
	var wins, crossovers, mutations, squares float64
	for i, child := range children {
		if child.cost < parents[i].cost {
			wins++
			crossovers += child.crossover
			mutations += child.mutation
			squares += child.mutation * child.mutation
		}
		if child.cost <= parents[i].cost {
			parents[i], children[i] = child, parents[i]
		}
	}
	if wins > 0 {
		const learning = 0.1
		b.crossover += learning * (crossovers/wins - b.crossover)
		b.mutation += learning * (squares/mutations - b.mutation)
	}
}
