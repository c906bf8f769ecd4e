package engine

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

const (
	// An outage that spares a few stations, such as those on the local network,
	// is still one outage if it takes this share of them, and at least this many.
	outagePercent, fewestInPartialOutage = 80, 5
	// mostSeriesListed keeps the network's alert within what destinations take.
	mostSeriesListed = 100
	// outageEndSettles lets the stations that return together all arrive before they are counted.
	outageEndSettles = int64(time.Second / time.Microsecond)
)

// network is the entity for what belongs to no one station or group. It never
// depends on the journal.
type network struct {
	entity
	networkState
	ending int64 // since when the outage has seemed to be over, or zero
}

// networkState is stored as JSON. Times are in microseconds.
type networkState struct {
	outage
	Resumed int64 `json:"resumed,omitempty"` // when the last outage ended

	Windows []config.Window `json:"windows,omitempty"` // those that the config does not hold
	// Retired has, by station, the last batch whose readings Recover must leave out.
	Retired map[string]uint64 `json:"retired,omitempty"`

	// Senders has, by station, the counts of dropped readings, and Refused those for which there was no room.
	Senders map[string]*sender `json:"senders,omitempty"`
	Refused *refusals          `json:"refused,omitempty"`
	// AlikeUntil is, by likeness, the latest start of a station's trouble for which the network's incident stands.
	AlikeUntil map[string]int64 `json:"alike_until,omitempty"`
	Step       *clockStep       `json:"clock_step,omitempty"`

	// In a cluster, these have the firing and the resolved events that the announcer has yet to act on: one of each for a topic.
	Untold []alerts.Event `json:"untold,omitempty"`
	Ended  []alerts.Event `json:"ended,omitempty"`
}

// An outage is zero while there is none.
type outage struct {
	Down   bool  `json:"down,omitempty"`   // the network's stale incident is open
	Latest int64 `json:"latest,omitempty"` // the latest arrival from anywhere, when it went down
	Since  int64 `json:"since,omitempty"`  // the latest from the silent stations; an earlier release stored none
	// ID tells outages apart. Unlike the times, it stays as it is when a clock steps, which each shard of a cluster measures for itself.
	ID int64 `json:"outage_id,omitempty"`
}

// identity is zero only if there is no outage. One from an earlier release has no ID.
func (o *outage) identity() int64 {
	if !o.Down {
		return 0
	}
	return cmp.Or(o.ID, 1)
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

// beginOutage opens the network's incident, if a series is due and either most stations are
// silent, or two are and nothing has come from anywhere since. With wait, it is not yet known
// whether the overdue stations are part of an outage, so they must be left to the next Tick.
//
// A station that reports far more often than all the others is found silent
// before they can be. It then hands its incident over.
func (e *Engine) beginOutage(events []alerts.Event, at moment, overdue bool) (_ []alerts.Event, wait bool) {
	if e.shard != nil {
		return e.beginOutageOfCluster(events, at, overdue)
	}
	if !overdue || e.network.Down {
		return events, false
	}
	c, silent := e.takeCensus(at)
	var first *series
	switch {
	case c.allAreSilent():
		first = e.firstAnnounced(c.Latest, at)
	case !c.mostAreSilent():
		return events, false
	}
	from, variable := &e.network.incidents, ""
	if first != nil {
		from, variable = &first.station.incidents, e.handOver(first, at.now)
		handedOver, _ := e.takeCensus(at)
		c.Watched = handedOver.Watched
	}
	c.Series, c.SilentSeries = unannounced(e.stations, at), unannounced(silent, at)
	return appendIf(events)(e.network.incidents.Widen(from, variable, e.goDown(&c, at.now))), false
}

// firstAnnounced returns a stale series since whose missed upload nothing has come from anywhere, or nil.
func (e *Engine) firstAnnounced(latest int64, at moment) (first *series) {
	for _, st := range e.stations {
		for _, s := range st.series {
			if d := s.deadline(at); s.arrivals.stale && d.missed <= at.now && latest <= d.expected && (first == nil || s.name() < first.name()) {
				first = s
			}
		}
	}
	return first
}

// goDown notes the outage that a census of the whole network shows, and describes it.
func (e *Engine) goDown(c *Census, now int64) alerts.Silence {
	since, series, silent := c.SilentSince, c.SilentSeries, c.Silent
	if c.allAreSilent() {
		since, series, silent = c.Latest, c.Series, c.Watched
	}
	n := &e.network
	n.outage = outage{Down: true, Latest: c.Latest, Since: since, ID: now}
	e.markUrgent(&n.entity)
	silence := newSilence(since, now, c.Allowed)
	silence.Series, silence.Silent, silence.Watched, silence.Rewatched = series, silent, c.Watched, fromMicro(n.Resumed)
	return silence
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
func (e *Engine) endOutage(now int64) []alerts.Event {
	n := &e.network
	if e.shard != nil && e.shard.role != Announcer {
		return e.followOutage(now)
	} else if !n.Down {
		return nil
	}
	c, _ := e.takeCensus(moment{now: now})
	if e.shard != nil && !e.addOthers(&c) {
		return nil
	}
	switch over := c.HeardAgain && c.Back > 0 && !c.mostAreSilent(); {
	case c.Watched == 0:
		return e.comeUp(now, "no station is expected to report")
	case over && c.Back == c.Watched:
		return e.comeUp(now, "")
	case !over:
		n.ending = 0
	case n.ending == 0 || n.ending > now:
		n.ending = now
	case now-n.ending >= outageEndSettles && (e.shard == nil || e.shard.heardSince(n.ending, now)):
		return e.comeUp(now, someAreBack(c.Back, c.Watched))
	}
	return nil
}

func someAreBack(back, watched int) string {
	verb, others := "are", fmt.Sprintf("each of the other %d", watched-back)
	if back == 1 {
		verb = "is"
	}
	if watched-back == 1 {
		others = "the other one"
	}
	return fmt.Sprintf("%d of %d stations %s reporting again; %s gets an alert of its own if it stays silent", back, watched, verb, others)
}

// comeUp ends the outage. Its incident is closed for the reason given, or has recovered if there is none.
func (e *Engine) comeUp(now int64, reason string) []alerts.Event {
	n := &e.network
	n.outage, n.ending, n.Resumed = outage{}, 0, now
	e.markUrgent(&n.entity)
	for i, st := range e.stations {
		e.due[i] = math.MinInt64
		for _, s := range st.series {
			s.arrivals.withNetwork = false
		}
	}
	if reason == "" {
		return appendIf(nil)(n.incidents.Heard("", fromMicro(now)))
	}
	return appendIf(nil)(n.incidents.Dismiss(detector.Decision{Topic: alerts.TopicSilence, Time: fromMicro(now)}, reason))
}
