package engine

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

const (
	modelledUnit = "m³/s"
	// settlingPerMissedDay is how many days are withheld for each day of a long gap.
	settlingPerMissedDay = 3
)

// A watershed is the entity of one model. The journal holds the readings that it
// yields, and Recover never runs it, so every change to it is urgent.
type watershed struct {
	entity
	settings config.Watershed
	yields   seriesName
	basin    inflow.State
	watershedState
}

// watershedState is stored as JSON. Days and times are as for a driver.
type watershedState struct {
	Rain driver `json:"precipitation"`
	Air  driver `json:"temperature"`

	Ran         int64   `json:"ran"`        // the number of days that had both drivers
	Next        int64   `json:"next"`       // the day after the latest of those, or the first day heard of
	TotalRain   float64 `json:"total_rain"` // over those days
	LastDegrees float64 `json:"last_degrees"`
	Settling    int64   `json:"settling"` // days still to withhold after a suspension

	// Reached and Stored say when it last ran: by the foremost driver's day, and by the stream's clock.
	Reached int64 `json:"reached"`
	Stored  int64 `json:"stored"`
}

func newWatershed(settings config.Watershed) *watershed {
	w := &watershed{entity: entity{key: watershedPrefix + settings.Series}, settings: settings, yields: splitName(settings.Series)}
	w.Rain.quantity, w.Air.quantity, w.basin = precipitation(), temperature(), settings.Model.Start()
	w.appendState = w.appendBinary
	return w
}

func (w *watershed) appendBinary(dst []byte) ([]byte, error) {
	text, err := json.Marshal(&w.watershedState)
	if err != nil {
		return nil, err
	}
	return w.basin.AppendBinary(appendString(dst, string(text)))
}

func (w *watershed) load(data []byte) error {
	d := decoder{data: data}
	if err := json.Unmarshal(d.bytes(), &w.watershedState); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	return w.basin.UnmarshalBinary(d.data)
}

func (w *watershed) reached() int64 { return max(w.Rain.reached(), w.Air.reached()) }

// observe gives a reading to one of the drivers, and runs every day that both
// now have. It appends the readings that this yields, and returns its events.
func (w *watershed) observe(yielded []Observation, d *driver, s sample, stored time.Time) ([]Observation, []alerts.Event) {
	if !w.Rain.Seen && !w.Air.Seen {
		w.Next, w.Reached = dayOf(s.Time), dayOf(s.Time)
	}
	d.observe(s, stored.UnixMicro())
	var events []alerts.Event
	for len(w.Rain.Days) > 0 && len(w.Air.Days) > 0 {
		rain, air := w.Rain.Days[0], w.Air.Days[0]
		if rain.Day <= air.Day {
			w.Rain.Days = w.Rain.Days[1:]
		}
		if air.Day <= rain.Day {
			w.Air.Days = w.Air.Days[1:]
		}
		if rain.Day != air.Day {
			continue
		}
		at := fromMicro(rain.Day * oneDay)
		if flow, trusted := w.run(rain.Day, rain.Value, air.Value); trusted {
			reading := detector.Reading{Station: w.yields.station, Variable: w.yields.variable, Time: at, Value: flow, Unit: modelledUnit}
			yielded = append(yielded, Observation{Reading: reading, Stored: stored})
		}
		w.Reached, w.Stored = w.reached(), stored.UnixMicro()
		events = appendIf(events)(w.incidents.Decide(w.decision(fromMicro(s.Time))))
	}
	if w.reached()-w.Reached >= int64(w.settings.SuspendAfter) {
		events = w.suspend(events, fromMicro(s.Time))
	}
	return yielded, events
}

// run advances the model through a day. Days that were missed before it get the
// mean precipitation, since dry ones would always leave the tanks too low. That is
// a guess, so after a gap long enough to suspend it the model must settle.
func (w *watershed) run(day int64, rain, degrees float64) (flow float64, trusted bool) {
	if gap := day - w.Next; w.Ran > 0 && gap > 0 {
		for range min(gap, mostDaysHeld) {
			_, _ = w.settings.Model.Step(&w.basin, w.TotalRain/float64(w.Ran), (w.LastDegrees+degrees)/2) // means of possible days are possible
		}
		if gap >= int64(w.settings.SuspendAfter) {
			w.Settling = min(w.Settling+settlingPerMissedDay*gap, int64(w.settings.WarmUp))
		}
	}
	flow, err := w.settings.Model.Step(&w.basin, rain, degrees)
	trusted = err == nil && w.withheld() == 0
	w.Ran, w.Next, w.LastDegrees, w.Settling = w.Ran+1, day+1, degrees, max(w.Settling-1, 0)
	w.TotalRain += rain
	return flow, trusted
}

// withheld returns the number of days that must be run before one is yielded.
func (w *watershed) withheld() int64 { return max(int64(w.settings.WarmUp)-w.Ran, w.Settling) }

func (w *watershed) decision(at time.Time) detector.Decision {
	return detector.Decision{
		Topic: alerts.TopicDrivers, Station: w.yields.station, Variable: w.yields.variable, Series: []string{w.settings.Series}, Time: at,
	}
}

// suspend opens the model's incident, unless it is open, and names the drivers that hold it up.
func (w *watershed) suspend(events []alerts.Event, at time.Time) []alerts.Event {
	var lacking []string
	if len(w.Rain.Days) == 0 {
		lacking = append(lacking, w.settings.Precipitation)
	}
	if len(w.Air.Days) == 0 {
		lacking = append(lacking, w.settings.Temperature)
	}
	d := w.decision(at)
	d.Active, d.Kind, d.Severity, d.Detail = true, detector.KindStale, detector.Warning, strings.Join(lacking, " and ")
	d.Onset = fromMicro(w.Stored)
	if w.Rain.Seen || w.Air.Seen {
		d.Onset = fromMicro(w.Next * oneDay)
	}
	d.Onset = slices.MinFunc([]time.Time{d.Onset, at}, time.Time.Compare)
	allowed := float64(w.settings.SuspendAfter)
	d.Evidence = []detector.Finding{{Detector: "drivers", Statistic: max(allowed, math.Floor(at.Sub(d.Onset).Hours()/24)), Threshold: allowed}}
	return appendIf(events)(w.incidents.Decide(d))
}

func (w *watershed) suspended() bool { return len(w.incidents.Open()) > 0 }
