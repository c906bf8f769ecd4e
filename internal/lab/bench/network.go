//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	variables    = 5 // at each simulated station
	riverLength  = 4 // stations on each simulated river
	rivers       = 48
	originals    = rivers * riverLength
	warmSteps    = 21 * 96 // past the learning period
	futureSteps  = 2000
	stationsUnit = "station/"
)

// A probe is a new station whose first reading breaks a limit, and so alerts at once.
const probeConfig = `series: [{match: "probe-*/level", limits: {high: 1}}]`

// A network is any number of warmed-up stations. Each is a copy of one of a few
// hundred originals, with memory of its own, and gets that original's readings.
type network struct {
	config    *config.Config
	snapshots [originals][]byte
	future    [futureSteps][]ingest.Observation // at each step, the originals' readings in order
	names     []string
}

// stationName gives names of equal length, so that one can replace another within a
// snapshot. They are scrambled, since stations do not report in alphabetical order.
func stationName(i int) string { return fmt.Sprintf("sim-%08x", uint32(i)*2654435761) }

func warmNetwork() (*network, error) {
	cfg, err := config.Parse(configName, []byte(probeConfig))
	if err != nil {
		return nil, err
	}
	e, err := engine.New(cfg, engine.Options{})
	if err != nil {
		return nil, err
	}
	f, now := &network{config: cfg}, time.Now()
	f.name(originals)
	present := time.Date(2024, time.May, 1, 0, 0, 0, 0, time.UTC)
	var readings []ingest.Observation
	var batch []engine.Observation
	for river := range rivers {
		// Records of different lengths spread the work that comes every few readings.
		steps := warmSteps + river
		simulation := simulate.New(uint64(river), present.Add(-time.Duration(steps)*simulate.Cadence), nil)
		batch = batch[:0]
		for step := -steps; step < futureSteps; step++ {
			readings = simulation.Step(readings[:0])
			for i, o := range readings {
				if o.Station = f.names[river*riverLength+i/variables]; step < 0 {
					batch = append(batch, observed(o, now))
				} else {
					f.future[step] = append(f.future[step], o)
				}
			}
		}
		if _, err := e.Process(engine.Batch{Seq: e.Seq() + 1, Observations: batch}); err != nil {
			return nil, err
		}
	}
	if learning := e.Totals().Learning; learning > 0 {
		return nil, fmt.Errorf("%d series are still learning after the warm-up", learning)
	}
	snapshots, err := e.Snapshots(math.MaxInt)
	for _, s := range snapshots {
		for i, name := range f.names {
			if s.Key == stationsUnit+name {
				f.snapshots[i] = s.Data
			}
		}
	}
	return f, err
}

func observed(o ingest.Observation, stored time.Time) engine.Observation {
	return engine.Observation{Reading: detector.Reading{Station: o.Station, Variable: o.Variable, Time: o.Time, Value: o.Value, Unit: o.Unit}, Stored: stored}
}

func (f *network) name(stations int) {
	for len(f.names) < stations {
		f.names = append(f.names, stationName(len(f.names)))
	}
}

func (f *network) snapshot(station int) engine.Snapshot {
	f.name(station + 1)
	original, name := station%originals, f.names[station]
	data := bytes.ReplaceAll(f.snapshots[original], []byte(f.names[original]), []byte(name))
	// Open incidents need ids of their own too, or delivery would take one copy's alert for another's.
	for _, fromID := range bytes.SplitAfter(data, []byte(`{"id":"`))[1:] {
		copy(fromID, fmt.Sprintf("%06x", station))
	}
	return engine.Snapshot{Key: stationsUnit + name, Data: data}
}

// readings visits the network's readings from one step up to another. At each step
// the stations report in a new order, each with all its variables.
func (f *network) readings(stations, from, to int, visit func(ingest.Observation) error) error {
	if to > futureSteps {
		return errors.New("the simulated readings have run out; ask for a shorter run or more series")
	}
	f.name(stations)
	for step := from; step < to; step++ {
		for _, station := range rand.New(rand.NewPCG(uint64(step), 0)).Perm(stations) {
			for _, o := range f.future[step][station%originals*variables:][:variables] {
				o.Station = f.names[station]
				if err := visit(o); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// engine returns one with the daemon's options that watches the stations.
func (f *network) engine(stations int) (*engine.Engine, error) {
	e, err := engine.New(f.config, engine.Options{Grades: engine.Announcements, Journal: true})
	for i := 0; i < stations && err == nil; i++ {
		err = e.Restore(f.snapshot(i))
	}
	return e, err
}

// writeFolder makes a data folder as a daemon that watched the stations would leave it.
func (f *network) writeFolder(folder string, stations int) error {
	if err := errors.Join(os.RemoveAll(folder), os.MkdirAll(folder, 0o750)); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(folder, configName), []byte(probeConfig), 0o600); err != nil {
		return err
	}
	cfg, err := config.Load(filepath.Join(folder, configName))
	if err != nil {
		return err
	}
	store, err := state.Open(filepath.Join(folder, "state.db"), state.Options{})
	if err != nil {
		return err
	}
	change := state.Change{Config: cfg.Bundle()}
	for i := range stations {
		s := f.snapshot(i)
		change.Snapshots = append(change.Snapshots, state.Snapshot{Unit: s.Key, Data: s.Data})
	}
	return errors.Join(store.Commit(change), store.Close())
}
