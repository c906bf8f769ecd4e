package engine

import (
	"math"
	"slices"
	"sort"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

// schedules are one station's maintenance windows, by variable. Those of the whole station are under "".
type schedules map[string]windowList

// A windowList has an entry for each window, by start, so that a reading finds its place by bisection.
type windowList []scheduled

// scheduled describes a window, in Unix microseconds.
type scheduled struct {
	start       int64
	latestEnd   int64 // of this window and those before it
	earliestEnd int64 // of this window and those after it
}

// newSchedules sorts the windows, and returns their schedules by station.
func newSchedules(windows []config.Window) map[string]schedules {
	slices.SortFunc(windows, func(a, b config.Window) int { return a.Start.Compare(b.Start) })
	all := map[string]schedules{}
	for _, w := range windows {
		if all[w.Station] == nil {
			all[w.Station] = schedules{}
		}
		all[w.Station][w.Variable] = append(all[w.Station][w.Variable], scheduled{w.Start.UnixMicro(), w.End.UnixMicro(), w.End.UnixMicro()})
	}
	for _, station := range all {
		for _, s := range station {
			for i, j := 1, len(s)-2; j >= 0; i, j = i+1, j-1 {
				s[i].latestEnd = max(s[i].latestEnd, s[i-1].latestEnd)
				s[j].earliestEnd = min(s[j].earliestEnd, s[j+1].earliestEnd)
			}
		}
	}
	return all
}

// windowsAround describes a series' windows as seen from one moment.
type windowsAround struct {
	latestEnd          int64 // of those that have begun, or math.MinInt64
	nextStart, nextEnd int64 // the earliest of those that have not, or never
}

func (all schedules) around(variable string, at int64) windowsAround {
	around := windowsAround{math.MinInt64, never, never}
	for _, s := range [...]windowList{all[""], all[variable]} {
		next := sort.Search(len(s), func(i int) bool { return s[i].start > at })
		if next > 0 {
			around.latestEnd = max(around.latestEnd, s[next-1].latestEnd)
		}
		if next < len(s) {
			around.nextStart, around.nextEnd = min(around.nextStart, s[next].start), min(around.nextEnd, s[next].earliestEnd)
		}
	}
	return around
}
