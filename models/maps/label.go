package maps

import (
	"math"
	"math/rand/v2"
	"sync"
)

// fixedPointOne is 1 in a tally. Sums are kept as integers, which add up to the
// same total in whatever order the batches finish.
const fixedPointOne = 1 << 24

// tally sums the truth of the windows that land on each prototype of a model.
type tally struct {
	model *Model
	mu    sync.Mutex
	cells [][]cell // by set and prototype
}

type cell struct {
	windows int64
	// weight is the sum of the absolute amplitudes. Locations are weighted by
	// them, since an anomaly too small to see says nothing about its place.
	weight int64
	sums   [commonLabels + 2*MaxOutlierLength]int64
}

func newTally(m *Model) *tally {
	t := &tally{model: m}
	for _, s := range m.sets {
		t.cells = append(t.cells, make([]cell, s.prototypes.Len()))
	}
	return t
}

// add draws and counts some windows. It is safe for concurrent use.
func (t *tally) add(random *rand.Rand, windows int) {
	spec := t.model.spec
	examples, winners := make([]example, windows), make([]int, windows)
	for n := range examples {
		examples[n] = drawExample(random, spec)
	}
	// One set at a time, so that its prototypes stay in the cache.
	for i, s := range t.model.sets {
		for n, e := range examples {
			winners[n] = s.prototypes.Nearest(e.scaled)
		}
		t.mu.Lock()
		for n, e := range examples {
			t.cells[i][winners[n]].add(spec, e)
		}
		t.mu.Unlock()
	}
}

func (c *cell) add(spec Spec, e example) {
	amplitude, size := int64(e.amplitude*fixedPointOne), int64(e.size*fixedPointOne)
	weight := max(amplitude, -amplitude)
	c.windows++
	c.weight += weight
	c.sums[amplitudeLabel] += amplitude
	c.sums[sizeLabel] += size
	c.sums[locationLabel] += weight * int64(e.location)
	if spec.Anomaly == Outlier {
		c.sums[commonLabels+e.location] += amplitude
		c.sums[commonLabels+spec.Length+e.location] += size
	}
}

// labels returns the mean truth on each prototype of set i, rounded as in a file.
func (t *tally) labels(i int) []float32 {
	spec := t.model.spec
	var labels []float32
	for j := range t.cells[i] {
		c := t.nearestUsed(i, j)
		for k, sum := range c.sums[:spec.labels()] {
			mean := float64(sum) / float64(c.windows*fixedPointOne)
			if k == locationLabel && c.weight > 0 {
				mean = float64(sum) / float64(c.weight)
			} else if k == locationLabel && spec.Anomaly != Trend {
				mean = float64(spec.Length-1) / 2
			}
			labels = append(labels, spec.decodeLabel(k, spec.encodeLabel(k, mean)))
		}
	}
	return labels
}

// nearestUsed returns the cell of prototype j or, if no window landed there,
// that of the nearest prototype on which one did.
func (t *tally) nearestUsed(i, j int) *cell {
	prototypes, cells := t.model.sets[i].prototypes, t.cells[i]
	if cells[j].windows > 0 {
		return &cells[j]
	}
	distances := prototypes.Scratch()
	prototypes.Distances(prototypes.Prototype(j), distances)
	least := float32(math.Inf(1))
	for other, distance := range distances {
		if cells[other].windows > 0 && distance < least {
			j, least = other, distance
		}
	}
	return &cells[j]
}
