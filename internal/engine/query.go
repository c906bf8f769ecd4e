package engine

import (
	"iter"
	"maps"

	"github.com/gaugewatch/gaugewatch/detector"
)

// StationNames yields the stations' names in no order, for a caller that would
// rather sort them while the engine is free to work.
func (e *Engine) StationNames() iter.Seq[string] { return maps.Keys(e.stationsBy) }

// SlidingWindows returns copies of a series' sliding windows, finest first. An unknown series has none.
func (e *Engine) SlidingWindows(station, variable string) []detector.Window {
	st := e.stationsBy[station]
	if st == nil {
		return nil
	}
	return st.detector.Windows(variable)
}
