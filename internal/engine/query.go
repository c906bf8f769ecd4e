package engine

import (
	"iter"
	"maps"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// StationNames yields the stations' names in no order, for a caller that would
// rather sort them while the engine is free to work.
func (e *Engine) StationNames() iter.Seq[string] { return maps.Keys(e.stationsBy) }

// Group describes one group, and reports whether the config has it.
func (e *Engine) Group(name string) (detector.GroupStatus, bool) {
	g := e.group(name)
	if g == nil {
		return detector.GroupStatus{}, false
	}
	return g.detector.Status(), true
}

// SlidingWindows returns copies of a series' sliding windows, finest first. An unknown series has none.
func (e *Engine) SlidingWindows(station, variable string) []detector.Window {
	st := e.stationsBy[station]
	if st == nil {
		return nil
	}
	return st.detector.Windows(variable)
}

// HasForgotten reports whether a time is too long ago for a series to know if it had a reading then.
func (e *Engine) HasForgotten(station, variable string, at time.Time) bool {
	st := e.stationsBy[station]
	return st != nil && st.detector.HasForgotten(variable, at)
}
