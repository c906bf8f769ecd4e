//go:build linux

package main

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

const (
	batchSize    = 8192 // the daemon's largest
	settleSteps  = 4    // readings that let the engine's buffers grow before it is measured
	memoryRounds = 4    // backlogs between the two measurements of the heap
)

// An engineCost is what the engine alone took for some readings.
type engineCost struct {
	timing
	allocations, alerts int
}

// process gives an engine the network's readings from one step up to another.
func (b *bench) process(e *engine.Engine, stations, from, to int) (engineCost, error) {
	var t engineCost
	batch, now, left := make([]engine.Observation, 0, batchSize), time.Now(), (to-from)*stations*variables
	err := b.network.readings(stations, from, to, func(o ingest.Observation) error {
		batch, left = append(batch, observed(o, now)), left-1
		if len(batch) < batchSize && left > 0 {
			return nil
		}
		allocations, began, cpu := memoryStatistics().Mallocs, time.Now(), ownCPU()
		result, err := e.Process(engine.Batch{Seq: e.Seq() + 1, Observations: batch})
		t.cpu, t.wall = t.cpu+ownCPU()-cpu, t.wall+time.Since(began)
		if err != nil {
			return err
		}
		if accepted := result.Counts[engine.Accepted]; accepted != len(batch) {
			return fmt.Errorf("the engine accepted %d of %d readings", accepted, len(batch))
		}
		t.allocations += int(memoryStatistics().Mallocs - allocations)
		t.readings, t.alerts, batch = t.readings+len(batch), t.alerts+len(result.Events), batch[:0]
		return nil
	})
	return t, err
}

// measureEngine builds an engine, and measures some steps after the first few.
func (b *bench) measureEngine(stations, steps int) (t engineCost, err error) {
	defer debug.FreeOSMemory()
	e, err := b.network.engine(stations)
	if err != nil {
		return t, err
	}
	if _, err := b.process(e, stations, 0, settleSteps); err != nil {
		return t, err
	}
	runtime.GC()
	err = b.profiled(func() error {
		t, err = b.process(e, stations, settleSteps, settleSteps+steps)
		return err
	})
	return t, err
}

func (b *bench) engine(ctx context.Context) error {
	if b.baseline == nil && b.profile == "" {
		if err := b.prepareBacklog(ctx); err != nil {
			return err
		}
	}
	t, err := b.measureEngine(b.stations, b.steps)
	if err != nil {
		return err
	}
	if b.baseline == nil {
		b.report("Engine CPU per reading, under the profiler", fmt.Sprintf("%.2f µs", t.micros()), "", "")
	} else {
		ratio := t.micros() / b.baseline.micros()
		b.report("Engine CPU per reading", fmt.Sprintf("**%.2f ×** the baseline: %.2f µs", ratio, t.micros()),
			fmt.Sprintf("That consumer and its broker: %.2f µs a message", b.baseline.micros()), against("≤ 3 ×", ratio <= 3))
	}
	b.report("Engine allocations per reading",
		fmt.Sprintf("**%.3f**: %d in %d readings that raised or ended %d alerts", float64(t.allocations)/float64(t.readings), t.allocations, t.readings, t.alerts),
		"", "None but for incidents")
	return nil
}

// scale measures the same readings of the same originals in a network ten times as large.
func (b *bench) scale(context.Context) error {
	steps := min(b.steps, 48)
	small, err := b.measureEngine(b.stations, steps)
	if err != nil {
		return err
	}
	large, err := b.measureEngine(10*b.stations, steps)
	if err != nil {
		return err
	}
	ratio := large.micros() / small.micros()
	b.report(fmt.Sprintf("Engine CPU per reading at %d series", 10*b.series()), fmt.Sprintf("**%.2f ×** the baseline: %.2f µs", ratio, large.micros()),
		fmt.Sprintf("At %d series: %.2f µs", b.series(), small.micros()), against("≤ 1.5 ×", ratio <= 1.5))
	return nil
}

func (b *bench) memory(ctx context.Context) error {
	empty := liveHeap()
	e, err := b.network.engine(b.stations)
	if err != nil {
		return err
	}
	var each [2]float64
	steps := [...]int{0, settleSteps, memoryRounds * b.steps}
	for i := range each {
		if _, err := b.process(e, b.stations, steps[i], steps[i+1]); err != nil {
			return err
		}
		each[i] = (liveHeap() - empty) / 1e3 / float64(b.series())
	}
	runtime.KeepAlive(e)
	b.report("Memory per series: live heap", fmt.Sprintf("**%.1f KB**, and %.1f KB after %d more readings of each", each[0], each[1], steps[2]-steps[1]),
		"", against("≤ 48 KB, and flat", each[1] <= 48 && each[1] <= 1.02*each[0]))
	return b.resident(ctx)
}

// search runs the package's own tests and benchmark, since it is internal to the models.
func (b *bench) search(ctx context.Context) error {
	output, err := exec.CommandContext(ctx, "go", "test", "-bench=^BenchmarkSearch$", "github.com/gaugewatch/gaugewatch/models/internal/nearest").CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	micros := map[string]float64{}
	for _, match := range regexp.MustCompile(`BenchmarkSearch/([a-z]+)\S*\s+\d+\s+([\d.]+) ns/op`).FindAllStringSubmatch(string(output), -1) {
		nanos, _ := strconv.ParseFloat(match[2], 64)
		micros[match[1]] = nanos / 1e3
	}
	if micros["plain"] == 0 || micros["best"] == 0 {
		return fmt.Errorf("cannot read the benchmark's output: %s", output)
	}
	ratio := micros["plain"] / micros["best"]
	b.report("Search of 10 maps of 225 prototypes", fmt.Sprintf("**%.1f ×** as fast: %.2f µs (%.2f µs without assembly), with the same results", ratio, micros["best"], micros["go"]),
		fmt.Sprintf("A plain Go loop: %.2f µs", micros["plain"]), against("≥ 10 ×", ratio >= 10))
	return nil
}
