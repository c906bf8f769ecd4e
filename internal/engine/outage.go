package engine

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

const (
	// An outage that spares a few stations, such as those on the local network,
	// is still one outage if it takes this share of them, and at least this many.
	outagePercent, fewestInPartialOutage = 80, 5
	// mostSeriesListed keeps the network's alert within what destinations take.
	mostSeriesListed = 100
)

// network is the entity for what belongs to no one station or group. No reading
// changes it, so it never depends on the journal.
type network struct {
	entity
	networkState
}

// networkState is stored as JSON. Times are in microseconds.
type networkState struct {
	Down    bool  `json:"down,omitempty"`    // its stale incident is open
	Latest  int64 `json:"latest,omitempty"`  // the latest arrival from anywhere, when it went down
	Resumed int64 `json:"resumed,omitempty"` // when the last outage ended

	Windows []config.Window `json:"windows,omitempty"` // those that the config does not hold
	// Retired has, by station, the last batch whose readings Recover must leave out.
	Retired map[string]uint64 `json:"retired,omitempty"`
}

func (n *network) appendBinary(dst []byte) ([]byte, error) {
	text, err := json.Marshal(n.networkState)
	return append(dst, text...), err
}

func (e *Engine) restoreNetwork(data []byte) error {
	if err := json.Unmarshal(data, &e.network.networkState); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	e.indexWindows()
	return nil
}

// HeardElsewhere tells an engine that has only some of the stations when anything
// last arrived, so that it does not take their silence for the whole network's.
func (e *Engine) HeardElsewhere(stored time.Time) { e.elsewhere = stored }

// A silenceCount counts the stations whose silence is watched, and has not been announced.
type silenceCount struct {
	watched int
	silent  []*station // those that have missed an upload, and sent nothing since
	latest  int64      // arrival from any station at all
}

func (e *Engine) countSilent(at moment) silenceCount {
	c := silenceCount{latest: math.MinInt64}
	if !e.elsewhere.IsZero() {
		c.latest = e.elsewhere.UnixMicro()
	}
	for _, st := range e.stations {
		latest := st.latestArrival()
		c.latest = max(c.latest, latest)
		var watched, silent bool
		for _, s := range st.series {
			if d := s.deadline(at); !s.arrivals.stale && s.watched(d, at.now) {
				watched, silent = true, silent || d.missed <= at.now && latest <= d.expected
			}
		}
		if watched {
			c.watched++
		}
		if silent {
			c.silent = append(c.silent, st)
		}
	}
	return c
}

func (c silenceCount) mostAreSilent() bool {
	return len(c.silent) >= fewestInPartialOutage && 100*len(c.silent) >= outagePercent*c.watched
}

// beginOutage opens the network's incident, if a series is due and either most
// stations are silent, or two are and nothing has come from anywhere since.
//
// A station that reports far more often than all the others is found silent
// before they can be. It then hands its incident over.
func (e *Engine) beginOutage(events []alerts.Event, at moment) []alerts.Event {
	c := e.countSilent(at)
	var first *series
	var allowed int64 // by a series that is due
	var missed int    // stations, since whose missed upload nothing has come from anywhere
	var quiet bool    // one of those is due
	for _, st := range e.stations {
		counted := false
		for _, s := range st.series {
			d := s.deadline(at)
			due := !s.arrivals.stale && d.due <= at.now
			if due && (allowed == 0 || d.allowed < allowed) {
				allowed = d.allowed
			}
			if d.missed > at.now || c.latest > d.expected {
				continue
			}
			counted, quiet = true, quiet || due
			if s.arrivals.stale && (first == nil || s.name() < first.name()) {
				first = s
			}
		}
		if counted {
			missed++
		}
	}

	var silence alerts.Silence
	switch {
	case quiet && missed > 1:
		silence = newSilence(c.latest, at.now, allowed)
		c.silent = e.stations
	case c.mostAreSilent():
		since := int64(math.MinInt64)
		for _, st := range c.silent {
			since = max(since, st.latestArrival())
		}
		silence, first = newSilence(since, at.now, allowed), nil
	default:
		return events
	}
	n := &e.network
	n.Down, n.Latest = true, c.latest
	e.markUrgent(&n.entity)
	from, variable := &n.incidents, ""
	if first != nil {
		from, variable = &first.station.incidents, e.handOver(first, at.now)
	}
	silence.Series, silence.Silent = unannounced(c.silent, at)
	silence.Watched, silence.Rewatched = max(c.watched, silence.Silent), fromMicro(n.Resumed)
	return appendIf(events)(n.incidents.Widen(from, variable, silence))
}

// handOver puts a stale series back under watch, and returns the variable of the incident that announced it.
func (e *Engine) handOver(s *series, now int64) (variable string) {
	e.markUrgent(&s.station.entity)
	e.due[s.station.index] = math.MinInt64
	if s.arrivals.withStation {
		s.station.endSilence(now)
		return ""
	}
	s.arrivals.stale, s.arrivals.graceFrom = false, now
	return s.variable
}

// unannounced returns the first names of the watched series that have no stale incident, and counts their stations.
func unannounced(stations []*station, at moment) (names []string, count int) {
	for _, st := range stations {
		before := len(names)
		for _, s := range st.series {
			if !s.arrivals.stale && s.watched(s.deadline(at), at.now) {
				names = append(names, s.name())
			}
		}
		if len(names) > before {
			count++
		}
	}
	slices.Sort(names)
	return names[:min(len(names), mostSeriesListed)], count
}

// coverByOutage puts the station's series that are due under the network's incident.
func (st *station) coverByOutage(at moment) {
	for _, s := range st.series {
		if !s.arrivals.stale && s.deadline(at).due <= at.now {
			s.arrivals.withNetwork = true
		}
	}
}

// endOutage resolves the network's incident once something has arrived, and
// most stations are not silent. The others then get time for their next upload.
func (e *Engine) endOutage(now int64) (events []alerts.Event) {
	n := &e.network
	if !n.Down {
		return nil
	}
	// A restart gives silent series more time, but that does not bring them back.
	switch c := e.countSilent(moment{now: now}); {
	case c.watched == 0:
		events = n.incidents.Withdraw(fromMicro(now), "no station is expected to report")
	case c.latest > n.Latest && !c.mostAreSilent():
		events = appendIf(events)(n.incidents.Heard("", fromMicro(now)))
	default:
		return nil
	}
	n.Down, n.Latest, n.Resumed = false, 0, now
	e.markUrgent(&n.entity)
	for i, st := range e.stations {
		e.due[i] = math.MinInt64
		for _, s := range st.series {
			s.arrivals.withNetwork = false
		}
	}
	return events
}
