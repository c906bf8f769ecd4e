//go:build linux

package main

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
)

// groups follows one group for a year. Its slowest reading is one that
// reoptimizes the weights, and holds up its batch for that long.
func (b *bench) groups(context.Context) error {
	const targets, controls, steps = 4, 8, 365 * 96
	settings := detector.GroupSettings{Name: "simulated"}
	var networks []*simulate.Network
	for i := range targets + controls {
		if i%riverLength == 0 {
			networks = append(networks, simulate.New(uint64(i), time.Date(2022, time.January, 1, 0, 0, 0, 0, time.UTC), nil))
		}
		if name := b.network.names[i] + "/" + simulate.Conductivity; i%3 == 0 {
			settings.Targets = append(settings.Targets, name)
		} else {
			settings.Controls = append(settings.Controls, name)
		}
	}
	group, err := detector.NewGroup(settings)
	if err != nil {
		return err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var readings []ingest.Observation
	var output detector.Output
	var total, slowest time.Duration
	for range steps {
		readings = readings[:0]
		for _, network := range networks {
			readings = network.Step(readings)
		}
		readings = slices.DeleteFunc(readings, func(o ingest.Observation) bool { return o.Variable != simulate.Conductivity })
		began := threadCPU()
		for i, o := range readings {
			o.Station = b.network.names[i]
			group.Observe(observed(o, o.Time).Reading, &output)
			output.Reset()
		}
		took := threadCPU() - began
		total, slowest = total+took, max(slowest, took)
	}
	b.report(fmt.Sprintf("A group of %d targets and %d controls", targets, controls), fmt.Sprintf("%.2f µs of CPU a reading over a year; %.1f ms for the slowest reoptimization",
		timing{readings: steps * (targets + controls), cpu: total}.micros(), slowest.Seconds()*1e3), "", "")
	return nil
}

func threadCPU() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &t) // it fails only on a bad argument
	return time.Duration(t.Nano())
}
