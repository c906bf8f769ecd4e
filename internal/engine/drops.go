package engine

import (
	"cmp"
	"encoding/json"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// This file counts the readings that are dropped, by sender. Times and spans are in microseconds.
const (
	// mostStrangers bounds the senders that are counted under a name that no station has. The rest share one count.
	mostStrangers = 1000
	// shortestPause tells a sender's next upload from the rest of the same one.
	shortestPause = oneSecond / 2
)

// A drop is one reading, or one undecodable item, that was not used.
type drop struct {
	station, variable string // either is empty if it is not known
	stored            int64
	reason            string
	misdated          bool  // the cause is its time
	revision          bool  // it is harmless, unless nothing else comes
	maybeRepeat       bool  // it does not show that its series is still reporting
	used              int64 // its station's count at the time
}

// A dropCount is a number of drops, and when the first and the last arrived.
type dropCount struct {
	Count int64 `json:"count"`
	Since int64 `json:"since"`
	Last  int64 `json:"last"`
}

func (c *dropCount) add(stored int64) {
	if c.Count++; c.Count == 1 {
		c.Since = stored
	}
	c.Last = stored
}

// A sender is a station, known or not, that has had readings dropped. It is stored
// in the network's snapshot, since the journal holds only some of those readings.
type sender struct {
	dropCount
	Messages int64  `json:"messages"`
	Used     int64  `json:"used,omitempty"`      // readings, since the first drop
	UsedSeen int64  `json:"used_seen,omitempty"` // its station's own count, as far as Used includes it
	Excess   int64  `json:"excess"`              // of recent drops over used readings
	Pause    int64  `json:"pause,omitempty"`     // the longest between two drops
	Reason   string `json:"reason,omitempty"`    // of the last drop
	Misdated bool   `json:"misdated,omitempty"`
	// Series has, by variable, the drops since its last newest reading.
	Series    map[string]*dropCount `json:"series,omitempty"`
	Incidents storedIncidents       `json:"incidents"`
}

type storedIncidents struct{ alerts.Incidents }

// MarshalJSON implements json.Marshaler.
func (in *storedIncidents) MarshalJSON() ([]byte, error) {
	data, err := in.AppendBinary(nil)
	if err != nil {
		return nil, err
	}
	return json.Marshal(data)
}

// UnmarshalJSON implements json.Unmarshaler.
func (in *storedIncidents) UnmarshalJSON(text []byte) error {
	var data []byte
	if err := json.Unmarshal(text, &data); err != nil {
		return err
	}
	return in.UnmarshalBinary(data)
}

func (s *sender) count(stored int64) {
	if pause := stored - s.Last; s.Last != 0 && pause >= shortestPause {
		s.Pause = max(s.Pause, pause)
	}
	if stored != s.Last {
		s.Messages++
	}
	s.add(stored)
	s.Excess++
}

// restart forgets the counts, and keeps how often the drops came.
func (s *sender) restart() { s.Count, s.Messages, s.Used, s.Excess = 0, 0, 0, 0 }

// Undecodable counts a message, or an item of one, that gave no reading. The names may be empty.
func (e *Engine) Undecodable(station, variable, reason string, stored time.Time) {
	e.countDrop(drop{station: station, variable: variable, stored: stored.UnixMicro(), reason: reason + "; check the format that is sent", used: e.usedAt(station)})
}

// countRefused counts an observation that was not admitted.
func (e *Engine) countRefused(o *Observation, reason string) {
	stored, n := o.Stored.UnixMicro(), &e.network
	switch reason {
	case reasonName:
		e.countDrop(drop{stored: stored, reason: reason})
	case reasonInfinite, reasonModelled:
		e.countDrop(drop{station: o.Station, variable: o.Variable, stored: stored, reason: reason, used: e.usedAt(o.Station)})
	default:
		n.Refused = cmp.Or(n.Refused, new(refusals))
		n.Refused.count(stored)
		n.Refused.Station, n.Refused.Variable, n.Refused.Reason = o.Station, o.Variable, reason
		e.survey.unsaved = true
	}
}

// refusals counts the readings of new series for which there was no room, and names the last.
type refusals struct {
	sender
	Station  string `json:"station"`
	Variable string `json:"variable"`
}

func (e *Engine) usedAt(station string) int64 {
	if st := e.stationsBy[station]; st != nil {
		return st.used()
	}
	return 0
}

func (st *station) used() (count int64) {
	for _, s := range st.series {
		count += s.arrivals.used
	}
	return count
}

func (e *Engine) countDrop(d drop) {
	st, s := e.stationsBy[d.station], e.senderOf(d)
	if s.Count == 0 {
		s.UsedSeen = d.used
	}
	if !d.revision {
		s.count(d.stored)
	}
	s.Reason, s.Misdated, e.survey.unsaved = d.reason, d.misdated, true
	if st == nil || d.maybeRepeat {
		return
	}
	// What names none of the station's series stands for them all, but only while nothing else comes from it.
	named, latest := e.find(d.station, d.variable), int64(0)
	if named != nil {
		s.countFor(named, d.stored)
		return
	}
	for _, one := range st.series {
		latest = max(latest, one.arrivals.stored)
	}
	for _, one := range st.series {
		if d.stored-latest >= one.allowed()/(missedUploads+1) && one.arrivals.dropped != d.stored {
			s.countFor(one, d.stored)
		}
	}
}

func (s *sender) countFor(one *series, stored int64) {
	c := s.Series[one.variable]
	if c == nil || c.Last < one.arrivals.stored {
		if s.Series == nil {
			s.Series = map[string]*dropCount{}
		}
		c = new(dropCount)
		s.Series[one.variable] = c
	}
	c.add(stored)
	one.arrivals.dropped = stored
}

func (e *Engine) senderOf(d drop) *sender {
	n, name := &e.network, d.station
	if n.Senders[name] == nil && e.stationsBy[name] == nil {
		if e.survey.strangers >= mostStrangers {
			name = ""
		} else {
			e.survey.strangers++
		}
	}
	if n.Senders[name] == nil {
		if n.Senders == nil {
			n.Senders = map[string]*sender{}
		}
		n.Senders[strings.Clone(name)] = new(sender)
	}
	return n.Senders[name]
}

// countWorkersDrops counts the drops of a batch. One station's are all with one worker, and in order.
func (e *Engine) countWorkersDrops() {
	for _, w := range e.workers {
		for _, d := range w.drops {
			e.countDrop(d)
		}
	}
}

// forgetSender ends the count of a station that is retired.
func (e *Engine) forgetSender(name string, now time.Time, reason string) []alerts.Event {
	s := e.network.Senders[name]
	if s == nil {
		return nil
	}
	delete(e.network.Senders, name)
	return s.Incidents.Withdraw(now, reason)
}
