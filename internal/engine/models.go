package engine

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

type seriesName struct{ station, variable string }

func splitName(name string) seriesName {
	station, variable, _ := strings.Cut(name, "/")
	return seriesName{station, variable}
}

// models runs the config's watershed models. They run serially, as their drivers
// are admitted, and what they yield is routed and journalled like any reading.
type models struct {
	all      []*watershed // in the config's order
	yielding map[seriesName]*watershed
	driven   map[seriesName][]driverUse

	// Of the present batch:
	observations []Observation // its own, then those that the models yielded
	events       []modelEvent
}

// A driverUse is one use of a series by a model.
type driverUse struct {
	model  *watershed
	driver *driver
}

// A modelEvent takes its place in the output after the events of a job.
type modelEvent struct {
	job   int
	event alerts.Event
}

// setModels puts the config's models in force. One that has the file and the
// drivers that it had keeps its state. The events resolve the others' incidents.
func (e *Engine) setModels(now time.Time) (events []alerts.Event) {
	previous := e.models
	m := models{yielding: map[seriesName]*watershed{}, driven: map[seriesName][]driverUse{}}
	for _, settings := range e.config.Watersheds {
		w := previous.yielding[splitName(settings.Series)]
		if w == nil || !sameModel(&w.settings, &settings) {
			w = newWatershed(settings)
		}
		w.settings = settings
		m.all, m.yielding[w.yields] = append(m.all, w), w
		rain, air := splitName(settings.Precipitation), splitName(settings.Temperature)
		m.driven[rain] = append(m.driven[rain], driverUse{w, &w.Rain})
		m.driven[air] = append(m.driven[air], driverUse{w, &w.Air})
	}
	e.models = m
	for _, old := range previous.all {
		reason := "its model was changed in the config"
		switch m.yielding[old.yields] {
		case old:
			continue
		case nil:
			reason = "its model was removed from the config"
			e.removed = append(e.removed, old.key)
		}
		events = append(events, old.incidents.Withdraw(now, reason)...)
		e.discard(&old.entity)
	}
	return events
}

func sameModel(a, b *config.Watershed) bool {
	return a.Digest == b.Digest && a.Precipitation == b.Precipitation && a.Temperature == b.Temperature
}

func (e *Engine) reconfigureModels(now time.Time) []alerts.Event {
	events := e.setModels(now)
	for _, w := range e.models.all {
		e.removed = slices.DeleteFunc(e.removed, func(key string) bool { return key == w.key })
		e.markUrgent(&w.entity)
	}
	return events
}

// driveModels gives an observation that has just been routed to the models that read it, and routes what they yield.
func (e *Engine) driveModels(s *series, o *Observation, maintenance bool) {
	m := &e.models
	for _, use := range m.driven[seriesName{o.Station, o.Variable}] {
		reading := sample{Time: o.Time.UnixMicro()}
		if value := s.reading(o, maintenance).Value; !maintenance && !s.impossible(value) {
			reading = use.driver.quantity.sample(reading.Time, value, cmp.Or(o.Unit, s.unit))
		}
		first := len(m.observations)
		var events []alerts.Event
		m.observations, events = use.model.observe(m.observations, use.driver, reading, o.Stored)
		e.markUrgent(&use.model.entity)
		for _, event := range events {
			m.events = append(m.events, modelEvent{len(e.jobs) - 1, event})
		}
		for position := first; position < len(m.observations); position++ {
			yielded := &m.observations[position]
			e.result.Outcomes = append(e.result.Outcomes, Accepted)
			// The config names this series, so the bounds on new ones do not apply.
			e.enter(e.findOrAdd(yielded.Station, yielded.Variable), yielded, position)
		}
	}
}

// hideYielded leaves the result with the outcomes and rejections of the batch's own observations.
func (r *Result) hideYielded(own int) {
	for _, outcome := range r.Outcomes[own:] {
		r.Counts[outcome]--
	}
	r.Outcomes = r.Outcomes[:own]
	r.Rejections = slices.DeleteFunc(r.Rejections, func(rejection Rejection) bool { return rejection.Index >= own })
}

// suspendIdleModels finds by the stream's clock what observation time cannot show: that both drivers have stopped, or never began.
func (e *Engine) suspendIdleModels(events []alerts.Event, at moment) []alerts.Event {
	for _, w := range e.models.all {
		if w.Stored == 0 {
			w.Stored = at.now
			e.markUrgent(&w.entity)
		}
		// After an outage the drivers first get time for a daily upload.
		due := max(w.Stored+int64(w.settings.SuspendAfter)*oneDay, at.receivingSince+oneDay)
		if due <= at.now && !w.suspended() {
			events = w.suspend(events, fromMicro(at.now))
			e.markUrgent(&w.entity)
		}
	}
	return events
}

// ModelStatus describes one watershed model.
type ModelStatus struct {
	Series     string // the one that it yields, as station/variable
	Suspended  bool
	WarmUpDays int // that it must still run before it yields
}

// Models describes the watershed models, in the config's order.
func (e *Engine) Models() []ModelStatus {
	var all []ModelStatus
	for _, w := range e.models.all {
		all = append(all, ModelStatus{Series: w.settings.Series, Suspended: w.suspended(), WarmUpDays: int(w.withheld())})
	}
	return all
}
