package engine

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

// mostWindows bounds the windows that are added outside the config.
const mostWindows = 1000

const closedForMaintenance = "maintenance began"

// Windows returns the maintenance windows, past ones too, by start and then id.
func (e *Engine) Windows() []config.Window {
	windows := slices.Concat(e.config.Maintenance, e.network.Windows)
	slices.SortFunc(windows, func(a, b config.Window) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.ID, b.ID)) })
	return windows
}

// AddWindow puts a checked window in force for the readings still to come, in
// place of one with the same id. The station need not be known yet. At the
// bound, the window that ended longest ago makes room.
func (e *Engine) AddWindow(w config.Window, now time.Time) error {
	windows := withoutWindow(e.network.Windows, w.ID)
	if len(windows) >= mostWindows {
		oldest := slices.MinFunc(windows, func(a, b config.Window) int { return a.End.Compare(b.End) })
		if oldest.End.After(now) {
			return failure(ErrRefused, "there are already %d maintenance windows that have not ended; remove some, or list them in the config", mostWindows)
		}
		windows = withoutWindow(windows, oldest.ID)
	}
	e.setWindows(append(windows, w))
	return nil
}

// RemoveWindow takes back a window that AddWindow added, and returns it.
func (e *Engine) RemoveWindow(id string, now time.Time) (config.Window, error) {
	windows := e.Windows()
	i := slices.IndexFunc(windows, func(w config.Window) bool { return w.ID == id })
	if i < 0 {
		return config.Window{}, failure(ErrUnknown, "no maintenance window has the id %.60q; list them to find it", id)
	} else if windows[i].Source == config.FromFile {
		return config.Window{}, failure(ErrRefused, "maintenance window %s is in the config file; remove it there, and reload", id)
	}
	if st := e.stationsBy[windows[i].Station]; st != nil {
		e.startGrace(st, now)
	}
	e.setWindows(withoutWindow(e.network.Windows, id))
	return windows[i], nil
}

func withoutWindow(windows []config.Window, id string) []config.Window {
	return slices.DeleteFunc(slices.Clone(windows), func(w config.Window) bool { return w.ID == id })
}

func (e *Engine) setWindows(windows []config.Window) {
	e.network.Windows = windows
	e.markUrgent(&e.network.entity)
	e.indexWindows()
}

func (e *Engine) indexWindows() {
	e.windows = newSchedules(slices.Concat(e.config.Maintenance, e.network.Windows))
	for i, st := range e.stations {
		st.windows, e.due[i] = e.windows[st.name], math.MinInt64
	}
}

// startGrace is called before a station's windows may be taken away. A series that
// they covered then still gets time for its next upload, as when a window ends.
func (e *Engine) startGrace(st *station, now time.Time) {
	for _, s := range st.series {
		if ended, _ := s.maintenanceAround(now.UnixMicro()); ended > s.arrivals.graceFrom {
			s.arrivals.graceFrom = min(ended, now.UnixMicro())
			e.markUrgent(&st.entity)
		}
	}
}

// maintains reports whether the detectors are to take a reading as made in maintenance.
//
// A sensor that is switched off for the work sends nothing within its window,
// and only a reading can tell the detectors that a new level is no shift. So
// the first one after such a window counts too, unless a limit must alert on it.
func (s *series) maintains(o *Observation) bool {
	if len(s.station.windows) == 0 {
		return false
	}
	a, at := &s.arrivals, o.Time.UnixMicro()
	if a.routed && at == a.furthest {
		// A duplicate, which a group must not take for a new reading.
		return a.maintained && (s.inMaintenance(o.Time) || !s.outsideLimits(o.Value))
	}
	return s.inMaintenance(o.Time) || a.routed && !s.outsideLimits(o.Value) && s.station.windows.around(s.variable, a.furthest).nextEnd <= at
}

func (a *arrivals) noteRouted(at int64, maintenance bool) {
	if !a.routed || at > a.furthest {
		a.routed, a.furthest, a.maintained = true, at, maintenance
	}
}

func (s *series) inMaintenance(at time.Time) bool {
	return s.station.windows.around(s.variable, at.UnixMicro()).latestEnd > at.UnixMicro()
}

// maintenanceAround returns the latest end of the series' windows that have
// begun, which may be still to come, and the start of its next window.
func (s *series) maintenanceAround(now int64) (ends, begins int64) {
	around := s.station.windows.around(s.variable, now)
	return around.latestEnd, around.nextStart
}
