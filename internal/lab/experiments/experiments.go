// Package experiments reruns the papers' experiments from a seed, and sets each
// paper's figures beside ours. Adding one takes a file and a line in All.
package experiments

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
)

// Experiment is one paper's experiment, or a family of them.
type Experiment struct {
	Name string // selects it on the command line
	Run  func(Settings) ([]Table, error)
}

// All lists the experiments in the order of their tables.
func All() []Experiment {
	return []Experiment{
		{"koch", koch},
		{"sequential", inverseSequential},
		{"spectral", evolutionarySpectrum},
		{"classification", comparisons(chapter4()...)},
		{"maps", comparisons(chapter5()...)},
		{"limit", distanceFromLimit},
		{"outliers", outliers},
	}
}

// Settings are the same for every experiment of a run.
type Settings struct {
	Seed  uint64
	Scale float64 // multiplies the number of draws; 1 is a full run
	Data  string  // the folder of real records, or empty if there is none
}

// Report runs the experiments, and writes each one's tables as it finishes.
func Report(w io.Writer, experiments []Experiment, settings Settings) error {
	for _, e := range experiments {
		tables, err := e.Run(settings)
		if err != nil {
			return fmt.Errorf("%s: %w", e.Name, err)
		}
		for _, table := range tables {
			if _, err := io.WriteString(w, table.Markdown()); err != nil {
				return err
			}
		}
	}
	return nil
}

// draws scales the number of draws of a full run. It is even, and at least 100.
func (s Settings) draws(full int) int {
	return 2 * max(50, int(math.Round(float64(full)*s.Scale/2)))
}

// simulate returns the outcomes of count draws, made on all cores. Each draw has
// a generator of its own, fixed by the seed, the stream and its index, so the
// outcomes do not depend on the number of cores. Give each set of draws that
// should be independent of the others its own stream.
func simulate[T any](s Settings, stream uint32, count int, draw func(random *rand.Rand, index int) (T, error)) ([]T, error) {
	outcomes, workers := make([]T, count), runtime.GOMAXPROCS(0)
	failures := make([]error, workers)
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			source := rand.NewPCG(0, 0)
			random := rand.New(source)
			for i := worker * count / workers; i < (worker+1)*count/workers && failures[worker] == nil; i++ {
				// Seeding twice scatters neighbouring indexes over the generator's cycle.
				source.Seed(s.Seed, uint64(stream)<<32|uint64(i))
				source.Seed(source.Uint64(), source.Uint64())
				outcomes[i], failures[worker] = draw(random, i)
			}
		})
	}
	group.Wait()
	return outcomes, errors.Join(failures...)
}
