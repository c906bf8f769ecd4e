package engine

import (
	"cmp"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// Totals count what an engine watches.
type Totals struct {
	Stations, Series, Groups int
	Learning, Stale          int // series
}

// Totals visits every series, so call it for a scrape and not for each batch.
func (e *Engine) Totals() Totals {
	totals := Totals{Stations: len(e.stations), Series: e.seriesCount, Groups: len(e.groups)}
	for _, st := range e.stations {
		for _, status := range st.detector.Status() {
			if status.Learning {
				totals.Learning++
			}
		}
		for _, s := range st.series {
			if s.arrivals.silent() {
				totals.Stale++
			}
		}
	}
	return totals
}

// Stations returns the stations' names in order.
func (e *Engine) Stations() []string {
	names := make([]string, len(e.stations))
	for i, st := range e.stations {
		names[i] = st.name
	}
	slices.Sort(names)
	return names
}

// SeriesStatus describes one series.
type SeriesStatus struct {
	detector.SeriesStatus
	Station string
	Arrived time.Time // when the stream stored its latest accepted reading
	Stale   bool
}

// Series describes a station's series, by variable. It is empty for an unknown station.
func (e *Engine) Series(station string) []SeriesStatus {
	st := e.stationsBy[station]
	if st == nil {
		return nil
	}
	var all []SeriesStatus
	for _, status := range st.detector.Status() {
		one := SeriesStatus{SeriesStatus: status, Station: st.name}
		if s := e.find(station, status.Variable); s != nil {
			one.Arrived, one.Stale = fromMicro(s.arrivals.stored), s.arrivals.silent()
		}
		all = append(all, one)
	}
	slices.SortFunc(all, func(a, b SeriesStatus) int { return cmp.Compare(a.Variable, b.Variable) })
	return all
}

// Groups describes the groups and their weights, in the config's order.
func (e *Engine) Groups() []detector.GroupStatus {
	all := make([]detector.GroupStatus, len(e.groups))
	for i, g := range e.groups {
		all[i] = g.detector.Status()
	}
	return all
}

// Open returns the latest event of each open incident, by time and then id.
func (e *Engine) Open() []alerts.Event {
	open := e.network.incidents.Open()
	if e.shard != nil {
		open = slices.Clone(e.shard.announced)
	}
	for _, st := range e.stations {
		open = append(open, st.incidents.Open()...)
	}
	for _, g := range e.groups {
		open = append(open, g.incidents.Open()...)
	}
	for _, w := range e.models.all {
		open = append(open, w.incidents.Open()...)
	}
	for name, s := range e.network.Senders {
		if name != "" || e.shard == nil { // a cluster announces those without a station as the network's
			open = append(open, s.Incidents.Open()...)
		}
	}
	slices.SortFunc(open, func(a, b alerts.Event) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID)) })
	return open
}
