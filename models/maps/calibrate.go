package maps

import (
	"cmp"
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/models/cmeans"
	"github.com/gaugewatch/gaugewatch/models/internal/nearest"
	"github.com/gaugewatch/gaugewatch/models/kohonen"
)

// CalibrateOptions tune Calibrate. Seed 1 and no other option gives the
// embedded models.
type CalibrateOptions struct {
	// Seed fixes every random draw.
	Seed uint64
	// Sets is the number of Kohonen maps, and of c-means sets: 1 to 32. Zero means 10.
	Sets int
	// Side gives each of them Side² prototypes: 2 to 32. Zero means the
	// thesis's 15 for outliers (18 beyond length 7), and 10 for shifts and trends.
	Side int
	// Threads bounds the goroutines at work, and has no effect on the result.
	// Zero means GOMAXPROCS.
	Threads int
	// Progress, if set, is called after each piece of work, never concurrently.
	Progress func(done, total int)
}

// Validate reports an option that is out of range.
func (o CalibrateOptions) Validate() error {
	switch {
	case o.Sets < 0 || o.Sets > maxSets:
		return fmt.Errorf("sets must be 1 to %d, not %d", maxSets, o.Sets)
	case o.Side != 0 && (o.Side < 2 || o.Side > maxSide):
		return fmt.Errorf("side must be 2 to %d, not %d", maxSide, o.Side)
	case o.Threads < 0:
		return fmt.Errorf("threads must be positive, not %d", o.Threads)
	}
	return nil
}

const (
	maxSide = 32
	// Windows per prototype, to train one set and to label all of them.
	trainingWindows, labellingWindows = 50, 1000
	// The labelling windows are drawn in this many batches, each from its own seed.
	batches    = 20
	fuzzifier  = 1.25
	iterations = 12
)

// Calibrate trains and labels a model on simulated windows. The result depends
// only on the spec, Seed, Sets and Side. It returns the context's error if that
// is cancelled.
func Calibrate(ctx context.Context, spec Spec, options CalibrateOptions) (*Model, error) {
	if err := cmp.Or(spec.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	options.Sets = cmp.Or(options.Sets, 10)
	options.Side = cmp.Or(options.Side, defaultSide(spec))
	options.Threads = cmp.Or(options.Threads, runtime.GOMAXPROCS(0))
	c := &calibration{CalibrateOptions: options, spec: spec}

	m := &Model{spec: spec, sets: make([]set, 2*c.Sets)}
	err := c.each(ctx, "train", len(m.sets), func(i int, random *rand.Rand) (err error) {
		m.sets[i].prototypes, err = c.train(random, i < c.Sets)
		return err
	})
	if err != nil {
		return nil, err
	}
	totals := newTally(m)
	err = c.each(ctx, "label", batches, func(_ int, random *rand.Rand) error {
		totals.add(random, c.Side*c.Side*labellingWindows/batches)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := range m.sets {
		m.sets[i].labels = totals.labels(i)
	}
	return m, nil
}

func defaultSide(spec Spec) int {
	switch {
	case spec.Anomaly != Outlier:
		return 10
	case spec.Length > 7:
		return 18
	}
	return 15
}

type calibration struct {
	CalibrateOptions
	spec Spec

	mu   sync.Mutex
	done int
}

// each runs jobs in parallel. A job's random numbers depend on its stage and
// its number, and not on when it runs.
func (c *calibration) each(ctx context.Context, stage string, jobs int, job func(int, *rand.Rand) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(c.Threads)
	for i := range jobs {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			stream := fnv.New64a()
			fmt.Fprintf(stream, "%s %s %d", c.spec, stage, i)
			if err := job(i, rand.New(rand.NewPCG(c.Seed, stream.Sum64()))); err != nil {
				return err
			}
			c.mu.Lock()
			defer c.mu.Unlock()
			if c.done++; c.Progress != nil {
				c.Progress(c.done, 2*c.Sets+batches)
			}
			return nil
		})
	}
	return group.Wait()
}

// train fits one set to windows of its own. It rounds the prototypes as a file
// does, so that the labels are those of the prototypes that are stored.
func (c *calibration) train(random *rand.Rand, isKohonen bool) (*nearest.Table, error) {
	count := c.Side * c.Side
	samples := make([][]float64, count*trainingWindows)
	for i := range samples {
		samples[i] = trainingWindow(random, c.spec)
	}
	var prototypes [][]float64
	if isKohonen {
		trained, err := kohonen.Train(samples, kohonen.Options{Rows: c.Side, Columns: c.Side, Seed: random.Uint64()})
		if err != nil {
			return nil, err
		}
		prototypes = trained.Weights()
	} else {
		trained, err := cmeans.Train(samples, cmeans.Options{Clusters: count, Fuzzifier: fuzzifier, Iterations: iterations, Seed: random.Uint64()})
		if err != nil {
			return nil, err
		}
		prototypes = trained.Centres()
	}
	table, rounded := nearest.NewTable(count, c.spec.dims()), make([]float32, c.spec.dims())
	for j, prototype := range prototypes {
		for d, v := range prototype {
			rounded[d] = decodeElement(encodeElement(v))
		}
		table.Set(j, rounded)
	}
	return table, nil
}
