package engine

import (
	"cmp"
	"math"
	"slices"
)

// noTime is before every time.
const noTime = math.MinInt64

// A Census counts silence among some stations. Those of a cluster's partitions add up to
// the network's, and pass between nodes as JSON. Times and spans are in microseconds.
type Census struct {
	// Outage is the identity of the outage during which it was taken, or zero.
	Outage int64 `json:"outage"`
	Latest int64 `json:"latest"` // arrival from any station

	// Watched counts the stations whose silence is watched, and has not been announced.
	Watched int `json:"watched"`
	// Silent counts those of them that have missed an upload, and sent nothing since. The last did at SilentSince.
	Silent      int   `json:"silent"`
	SilentSince int64 `json:"silent_since"`
	// Back counts those of them that have sent something since the outage's silence began.
	Back int `json:"back"`
	// HeardAgain says that some station, watched or not, has sent something since the outage was found.
	HeardAgain bool `json:"heard_again"`

	// These say when a missed upload was expected, for comparison with the whole network's latest arrival.
	Missed    [2]int64 `json:"missed"`    // the latest at each of two stations, later first
	Due       int64    `json:"due"`       // the latest of a series that is due
	Announced int64    `json:"announced"` // the latest at a station whose silence has been announced
	// Allowed is the shortest silence allowed to a series that is due, or zero if none is.
	Allowed int64 `json:"allowed"`

	// The first names of the series of the watched stations, and of the silent ones.
	Series       []string `json:"series,omitempty"`
	SilentSeries []string `json:"silent_series,omitempty"`
}

// takeCensus counts the engine's own stations. It leaves out the names.
func (e *Engine) takeCensus(at moment) (c Census, silent []*station) {
	c = Census{Latest: noTime, SilentSince: noTime, Missed: [2]int64{noTime, noTime}, Due: noTime, Announced: noTime}
	n := &e.network
	if n.Down {
		// A restart gives silent series more time, but that does not bring them back.
		c.Outage, at = n.identity(), moment{now: at.now}
	}
	for _, st := range e.stations {
		if c.count(st, at, cmp.Or(n.Since, n.Latest)) {
			silent = append(silent, st)
		}
	}
	c.HeardAgain = c.Latest > n.Latest
	return c, silent
}

// count adds a station, and reports whether it is one of the silent ones.
func (c *Census) count(st *station, at moment, outageSince int64) (silent bool) {
	latest, missed, watched := st.latestArrival(), int64(noTime), false
	for _, s := range st.series {
		d := s.deadline(at)
		if d.missed <= at.now {
			missed = max(missed, d.expected)
		}
		if s.arrivals.stale {
			continue
		}
		if s.watched(d, at.now) {
			watched, silent = true, silent || d.missed <= at.now && latest <= d.expected
		}
		if d.due <= at.now {
			c.Due, c.Allowed = max(c.Due, d.expected), shorter(c.Allowed, d.allowed)
		}
	}
	c.Latest = max(c.Latest, latest)
	c.addMissed(missed)
	if !watched {
		c.Announced = max(c.Announced, missed)
		return false
	}
	if c.Watched++; silent {
		c.Silent, c.SilentSince = c.Silent+1, max(c.SilentSince, latest)
	}
	if latest > outageSince {
		c.Back++
	}
	return silent
}

func (c *Census) addMissed(expected int64) {
	c.Missed = [2]int64{max(c.Missed[0], expected), max(c.Missed[1], min(c.Missed[0], expected))}
}

// shorter takes zero for no span at all.
func shorter(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// add adds the census of other stations.
func (c *Census) add(other *Census) {
	c.Watched, c.Silent, c.Back = c.Watched+other.Watched, c.Silent+other.Silent, c.Back+other.Back
	c.Latest, c.SilentSince = max(c.Latest, other.Latest), max(c.SilentSince, other.SilentSince)
	c.Due, c.Announced, c.Allowed = max(c.Due, other.Due), max(c.Announced, other.Announced), shorter(c.Allowed, other.Allowed)
	c.HeardAgain = c.HeardAgain || other.HeardAgain
	c.addMissed(other.Missed[0])
	c.addMissed(other.Missed[1])
	c.Series, c.SilentSeries = firstNames(slices.Concat(c.Series, other.Series)), firstNames(slices.Concat(c.SilentSeries, other.SilentSeries))
}

// allAreSilent reports whether two stations have missed an upload, and nothing has come from anywhere since one that is due did.
func (c *Census) allAreSilent() bool {
	return c.Allowed > 0 && c.Latest <= c.Due && c.Latest <= c.Missed[1]
}

func (c *Census) mostAreSilent() bool {
	return c.Silent >= fewestInPartialOutage && 100*c.Silent >= outagePercent*c.Watched
}

// unannounced returns the first names of the watched series that have no stale incident.
func unannounced(stations []*station, at moment) (names []string) {
	for _, st := range stations {
		for _, s := range st.series {
			if !s.arrivals.stale && s.watched(s.deadline(at), at.now) {
				names = append(names, s.name())
			}
		}
	}
	return firstNames(names)
}

func firstNames(names []string) []string {
	slices.Sort(names)
	return names[:min(len(names), mostSeriesListed)]
}
