package nearest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// plainNearest is the obvious loop over prototypes laid end to end.
func plainNearest(prototypes, x []float32) int {
	best, least := 0, float32(math.Inf(1))
	for j := range len(prototypes) / len(x) {
		var sum float32
		for d, w := range prototypes[j*len(x):][:len(x)] {
			sum += float32((x[d] - w) * (x[d] - w))
		}
		if sum < least {
			best, least = j, sum
		}
	}
	return best
}

// randomValues draws from a grid on [0, 1]. A coarse one makes ties.
func randomValues(random *rand.Rand, n, levels int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.IntN(levels+1)) / float32(levels)
	}
	return values
}

func tableOf(prototypes []float32, dims int) *Table {
	table := NewTable(len(prototypes)/dims, dims)
	for j := range table.Len() {
		table.Set(j, prototypes[j*dims:])
	}
	return table
}

func TestKernelsAgreeBitForBit(t *testing.T) {
	property := rapid.Custom(func(t *rapid.T) [3]int {
		return [3]int{
			rapid.IntRange(1, 330).Draw(t, "count"),
			rapid.IntRange(1, 60).Draw(t, "dims"),
			rapid.SampledFrom([]int{1, 3, 254, 1 << 24}).Draw(t, "levels"),
		}
	})
	for seed := range 1000 {
		shape := property.Example(seed)
		count, dims, levels := shape[0], shape[1], shape[2]
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		prototypes, x := randomValues(random, count*dims, levels), randomValues(random, dims, levels)
		table := tableOf(prototypes, dims)

		want := plainNearest(prototypes, x)
		if got, twin := table.Nearest(x), searchGo(table.values, table.stride, x); got != want || twin != want {
			t.Fatalf("seed %d: nearest is %d, and %d in Go; want %d", seed, got, twin, want)
		}

		got, twin := table.Scratch(), make([]float32, table.stride)
		table.Distances(x, got)
		distancesGo(table.values, x, twin)
		if !slices.Equal(got, twin[:count]) || slices.Index(got, slices.Min(got)) != want {
			t.Fatalf("seed %d: distances are %v, and %v in Go", seed, got, twin)
		}

		rates, pulled := table.Scratch(), slices.Clone(table.values)
		copy(rates, randomValues(random, count, 1000))
		table.Pull(x, rates)
		pullGo(pulled, x, rates[:table.stride])
		if !slices.Equal(table.values, pulled) {
			t.Fatalf("seed %d: Pull differs from its Go twin", seed)
		}
		for d, v := range table.Prototype(want) {
			if w := prototypes[want*dims+d]; v != w+float32(rates[want]*(x[d]-w)) {
				t.Fatalf("seed %d: pulling %v by %v towards %v gave %v", seed, w, rates[want], x[d], v)
			}
		}
	}
}

// BenchmarkSearch looks up one window in ten maps of 225 prototypes of 5 values.
func BenchmarkSearch(b *testing.B) {
	const maps, count, dims, windows = 10, 225, 5, 1024
	random := rand.New(rand.NewPCG(1, 0))
	var plain [maps][]float32
	var tables [maps]*Table
	for i := range maps {
		plain[i] = randomValues(random, count*dims, 254)
		tables[i] = tableOf(plain[i], dims)
	}
	inputs := randomValues(random, windows*dims, 1<<24)
	run := func(name string, search func(i int, x []float32) int) {
		b.Run(name, func(b *testing.B) {
			for n := 0; b.Loop(); n++ {
				for i := range maps {
					search(i, inputs[n%windows*dims:][:dims])
				}
			}
		})
	}
	run("plain", func(i int, x []float32) int { return plainNearest(plain[i], x) })
	run("go", func(i int, x []float32) int { return searchGo(tables[i].values, tables[i].stride, x) })
	run("best", func(i int, x []float32) int { return tables[i].Nearest(x) })
}
