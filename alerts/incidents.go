package alerts

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// Incidents holds the open incidents of one station or one group: at most one
// for each variable and topic, and for limits one for each sort of [detector.Breach]. The zero value has none. It is not safe for
// concurrent use.
type Incidents struct {
	// NoControls says that these are the incidents of a group without controls. It is not stored.
	NoControls bool

	open []Event // the latest event of each, oldest incident first
}

// Open returns the latest event of each open incident, oldest incident first.
func (in *Incidents) Open() []Event { return slices.Clone(in.open) }

// Decide applies a decision, and returns the event that announces it. There is
// none when the decision neither opens, escalates nor ends an incident.
func (in *Incidents) Decide(d detector.Decision) (Event, bool) {
	i := slices.IndexFunc(in.open, func(e Event) bool {
		return e.Variable == d.Variable && e.Topic == d.Topic &&
			e.Late == (d.Breach.Key != "") && (e.Limit == detector.LimitRate) == (d.Breach.Limit == detector.LimitRate)
	})
	switch {
	case d.Active && i < 0:
		event := firing(d)
		event.NoControls = in.NoControls
		event.ID, event.Summary = identifyDecision(event, &d), describeDecision(event, &d)
		in.open = append(in.open, event)
		return event, true
	case d.Active && (rank(d.Severity) > rank(in.open[i].Severity) || d.Breach.Again || isReworded(&d, &in.open[i])):
		event := firing(d)
		if event.ID, event.NoControls = in.open[i].ID, in.NoControls; !event.Late {
			event.Onset = in.open[i].Onset
		}
		event.Summary = describeDecision(sinceStuck(event, &d), &d)
		in.open[i] = event
		return event, true
	case !d.Active && i >= 0:
		event := in.resolve(i, d.Time)
		event.Cause = cmp.Or(d.Cause, event.Cause)
		if d.Topic == detector.TopicUnit && d.Unit != "" {
			// The unit may have changed again while the incident was open.
			event.Detail, event.Unit = d.Detail, d.Unit
		}
		event.end(&d)
		return event, true
	}
	return Event{}, false
}

// isReworded reports whether a series' trouble has proved to be of another kind, or to lie with the sensor.
func isReworded(d *detector.Decision, open *Event) bool {
	return d.Topic == detector.TopicBehaviour && (d.Kind != open.Kind || d.Cause == detector.CauseSensor && open.Cause != d.Cause)
}

func isStuck(kind detector.Kind) bool { return kind == detector.KindFlatline }

// sinceStuck returns the event to word. An incident keeps its onset, but its sensor may have stuck only later.
func sinceStuck(e Event, d *detector.Decision) Event {
	if isStuck(d.Kind) && d.Onset.After(e.Onset) {
		e.Onset = d.Onset.UTC()
	}
	return e
}

// Dismiss applies a decision that ends an incident for a reason other than
// recovery, worded as for Withdraw.
func (in *Incidents) Dismiss(d detector.Decision, reason string) (Event, bool) {
	event, ok := in.Decide(d)
	if ok && !d.Active {
		event.close(reason)
	}
	return event, ok
}

// Acknowledge notes who is dealing with an open incident, and returns its
// latest event with that note. This is no change of state, so announce nothing.
// The note is dropped when the incident escalates or widens.
func (in *Incidents) Acknowledge(id string, note Acknowledgement) (Event, bool) {
	for i := range in.open {
		if in.open[i].ID == id {
			note.Time = note.Time.UTC()
			in.open[i].Acknowledged = &note
			return in.open[i], true
		}
	}
	return Event{}, false
}

// A Silence is a series, a station or the network, from which nothing has arrived for too long.
type Silence struct {
	Station  string // empty for the network
	Variable string // empty for a whole station or the network
	// Series are those of a whole station or of the network, as station/variable.
	Series []string
	// Silent and Watched count the network's stations.
	Silent, Watched int
	Since, Now      time.Time     // by the wall clock: the latest arrival, and the present
	Allowed         time.Duration // how long the silence may be
	// Rewatched is when an earlier incident about this same silence ended, if
	// there was one. It gives the new incident an id of its own.
	Rewatched time.Time
}

// Silent opens an incident of kind stale, unless there is one already.
func (in *Incidents) Silent(s Silence) (Event, bool) {
	if in.find(s.Variable, TopicSilence) >= 0 {
		return Event{}, false
	}
	event := s.event()
	in.open = append(in.open, event)
	return event, true
}

// Widen is Silent for a silence that was first taken for a narrower one: that
// of a variable, or of the whole station if variable is empty, in from (which
// may be in itself). The incident moves here, and keeps its id and its onset.
func (in *Incidents) Widen(from *Incidents, variable string, s Silence) (Event, bool) {
	i := from.find(variable, TopicSilence)
	if i < 0 || in.find(s.Variable, TopicSilence) >= 0 {
		return in.Silent(s)
	}
	event := s.event()
	event.ID, event.Onset = from.open[i].ID, from.open[i].Onset
	from.open = slices.Delete(from.open, i, i+1)
	in.open = append(in.open, event)
	return event, true
}

func (s Silence) event() Event {
	d := detector.Decision{
		Topic: TopicSilence, Station: s.Station, Variable: s.Variable, Series: s.Series,
		Kind: detector.KindStale, Severity: detector.Warning, Time: s.Since, Onset: s.Since,
		Evidence: []detector.Finding{{Detector: "silence", Statistic: s.Now.Sub(s.Since).Seconds(), Threshold: s.Allowed.Seconds()}},
	}
	if s.Variable != "" {
		d.Series = []string{s.Station + "/" + s.Variable}
	} else if s.Station == "" {
		d.Severity, d.Detail = detector.Critical, fmt.Sprintf("%d of %d stations", s.Silent, s.Watched)
	}
	if s.Rewatched.After(s.Since) {
		d.Time = s.Rewatched
	}
	event := firing(d)
	// The id is taken before the time is set, so that it does not depend on when the silence was noticed.
	event.ID = identify(event)
	event.Time = s.Now.UTC()
	event.Summary = describe(event)
	return event
}

// Heard resolves the variable's stale incident, if it has one. An empty
// variable stands for the whole station or network.
func (in *Incidents) Heard(variable string, at time.Time) (Event, bool) {
	return in.Decide(detector.Decision{Topic: TopicSilence, Variable: variable, Time: at})
}

// Withdraw resolves every open incident for a reason other than recovery. The
// reason completes the sentence "The alert on X was closed because ...".
func (in *Incidents) Withdraw(now time.Time, reason string) []Event {
	var events []Event
	for len(in.open) > 0 {
		event := in.resolve(0, now)
		event.close(reason)
		events = append(events, event)
	}
	return events
}

func (in *Incidents) find(variable string, topic detector.Topic) int {
	for i := range in.open {
		if in.open[i].Variable == variable && in.open[i].Topic == topic {
			return i
		}
	}
	return -1
}

// resolve removes incident i, which never ends before its latest event.
func (in *Incidents) resolve(i int, at time.Time) Event {
	event := in.open[i]
	in.open = slices.Delete(in.open, i, i+1)
	event.State = Resolved
	if at.After(event.Time) {
		event.Time = at.UTC()
	}
	return event
}

func firing(d detector.Decision) Event {
	event := Event{
		State: Firing, Severity: d.Severity, Kind: d.Kind, Topic: d.Topic, Cause: d.Cause,
		Series: append([]string{}, d.Series...), Station: d.Station, Variable: d.Variable, Group: d.Group,
		Time: d.Time.UTC(), Onset: d.Onset.UTC(), Unit: d.Unit, Detail: cmp.Or(d.Detail, string(d.Breach.Found)),
		Signal: d.Signal, Limit: d.Breach.Limit, Late: d.Breach.Key != "",
		Evidence: make([]detector.Finding, len(d.Evidence)),
	}
	for i, f := range d.Evidence {
		event.Evidence[i] = detector.Finding{Detector: f.Detector, Statistic: finite(f.Statistic), Threshold: finite(f.Threshold)}
	}
	if d.Topic == detector.TopicBehaviour || d.Topic == detector.TopicLimits || d.Topic == detector.TopicGroup || d.Topic == detector.TopicState {
		event.From, event.To = new(finite(d.From)), new(finite(d.To))
	}
	return event
}

// finite keeps an overflow in one statistic from making a whole alert impossible to write as JSON.
func finite(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return max(-math.MaxFloat64, min(x, math.MaxFloat64))
}

func rank(s detector.Severity) int {
	return slices.Index([]detector.Severity{detector.Info, detector.Warning, detector.Critical}, s)
}

// identify derives an incident's id from its first event. Receivers remove
// repeats by id, so what is hashed must stay the same from release to release.
func identify(e Event) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %d %d", e.Topic, e.Station, e.Variable, e.Group, e.Onset.UnixMicro(), e.Time.UnixMicro()))
	return hex.EncodeToString(sum[:6])
}

// identifyDecision is identify, apart from the breaches that may be open beside a series' first one,
// and the incidents at times that a series has had before.
func identifyDecision(e Event, d *detector.Decision) string {
	switch {
	case e.Late: // its times depend on when it is announced
		e.Group, e.Onset, e.Time = d.Breach.Key, time.Time{}, time.Time{}
	case e.Limit == detector.LimitRate:
		e.Group = e.Limit
	case d.Breach.Serial != 0:
		e.Group = fmt.Sprint(d.Breach.Serial)
	}
	if d.Pass > 0 && !e.Late {
		e.Group += fmt.Sprint(" ", d.Pass)
	}
	return identify(e)
}

// incidentsFormat 1 is this byte, then the open events as a JSON array if there are any.
const incidentsFormat = 1

// AppendBinary appends the open incidents.
func (in *Incidents) AppendBinary(dst []byte) ([]byte, error) {
	dst = append(dst, incidentsFormat)
	if len(in.open) == 0 {
		return dst, nil
	}
	text, err := json.Marshal(in.open)
	return append(dst, text...), err
}

// UnmarshalBinary restores what AppendBinary wrote, in this or an earlier release.
func (in *Incidents) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		return errors.New("damaged incidents: they end early")
	}
	if data[0] != incidentsFormat {
		return fmt.Errorf("incidents have format %d, and this release reads format %d; upgrade gaugewatch", data[0], incidentsFormat)
	}
	var open []Event
	if len(data) > 1 {
		if err := json.Unmarshal(data[1:], &open); err != nil {
			return fmt.Errorf("damaged incidents: %w", err)
		}
	}
	in.open = open
	return nil
}
