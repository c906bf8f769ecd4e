//go:build linux

// Command bench measures gaugewatch's speed and size on simulated readings, and
// prints each figure beside its baseline and its target. docs/background/performance.md gives the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A bench is one run.
type bench struct {
	binary, folder string
	stations       int // of five series each
	steps          int // readings of each series in a backlog
	liveFor        time.Duration
	profile        string

	network  *network
	baseline *timing // of the consumer that does nothing, once it is measured
	rows     []row
}

// A row is one line of the table.
type row struct{ figure, measured, baseline, target string }

type part struct {
	name string
	run  func(*bench, context.Context) error
}

func parts() []part {
	return []part{
		{"drain", (*bench).drain}, {"engine", (*bench).engine}, {"search", (*bench).search}, {"latency", (*bench).latency},
		{"memory", (*bench).memory}, {"scale", (*bench).scale}, {"restart", (*bench).restart}, {"groups", (*bench).groups},
	}
}

func main() {
	var b bench
	flag.StringVar(&b.binary, "binary", "bin/gaugewatch", "the binary to measure")
	flag.StringVar(&b.folder, "dir", "", "a folder on the disk to measure, for up to 2 GB (default: the temporary one)")
	flag.IntVar(&b.steps, "steps", 200, "readings of each series in a backlog")
	flag.DurationVar(&b.liveFor, "live", 20*time.Second, "how long latency is measured")
	flag.StringVar(&b.profile, "cpuprofile", "", "write a CPU profile of the engine part to this file")
	series := flag.Int("series", 10_000, "the number of series")
	flag.Parse()
	b.stations = *series / variables

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := b.run(ctx, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context, wanted []string) (err error) {
	var names []string
	for _, p := range parts() {
		names = append(names, p.name)
	}
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no part %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	if b.stations < 1 || b.steps < 20 || b.steps > futureSteps/memoryRounds || b.liveFor < time.Second {
		return fmt.Errorf("-series must be at least %d, -steps from 20 to %d, and -live at least 1s", variables, futureSteps/memoryRounds)
	}
	if b.folder, err = os.MkdirTemp(b.folder, "gaugewatch-bench"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.folder)) }()
	if b.network, err = warmNetwork(); err != nil {
		return err
	}
	defer b.print()
	for _, p := range parts() {
		if len(wanted) > 0 && !slices.Contains(wanted, p.name) {
			continue
		}
		began := time.Now()
		if err := errors.Join(p.run(b, ctx), ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		fmt.Fprintf(os.Stderr, "%s took %.0f s\n", p.name, time.Since(began).Seconds())
	}
	return nil
}

func (b *bench) series() int { return b.stations * variables }

func (b *bench) report(figure, measured, baseline, target string) {
	b.rows = append(b.rows, row{figure, measured, baseline, target})
}

// against words a target, and whether it was met.
func against(target string, met bool) string {
	if met {
		return target + ": met"
	}
	return target + ": **missed**"
}

func (b *bench) print() {
	fmt.Printf("%d simulated series; %d cores of %s; %s %s/%s.\n\n", b.series(), runtime.GOMAXPROCS(0),
		procField("/proc/cpuinfo", "model name"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	fmt.Println("| Figure | Measured | Baseline | Target |\n|---|---|---|---|")
	for _, r := range b.rows {
		fmt.Printf("| %s | %s | %s | %s |\n", r.figure, r.measured, r.baseline, r.target)
	}
}

// profiled runs work, under the CPU profiler if a profile was asked for.
func (b *bench) profiled(work func() error) error {
	if b.profile == "" {
		return work()
	}
	file, err := os.Create(b.profile)
	if err != nil {
		return err
	}
	if err = pprof.StartCPUProfile(file); err == nil {
		err = work()
		pprof.StopCPUProfile()
	}
	return errors.Join(err, file.Close())
}
