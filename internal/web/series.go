package web

import (
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// A Series describes one variable of a station.
type Series struct {
	Station  string    `json:"station"`
	Variable string    `json:"variable"`
	Unit     string    `json:"unit,omitempty"`
	Time     time.Time `json:"time,omitzero"`
	Arrived  time.Time `json:"arrived,omitzero"`
	Value    *float64  `json:"value"`
	Cadence  float64   `json:"cadence_seconds,omitempty"`
	Signal   string    `json:"signal"`
	Learning bool      `json:"learning"`
	Stale    bool      `json:"stale"`
	Limits   Limits    `json:"limits"`
	Budget   Budget    `json:"budget"`
	Windows  []Window  `json:"windows,omitempty"`
}

// A Budget sets the alerts raised against the false-alert interval.
type Budget struct {
	Interval float64 `json:"interval_seconds"`
	Watched  float64 `json:"watched_seconds"`
	Alerts   int     `json:"alerts"`
}

// A Window is a series' latest points at one time scale, oldest first.
type Window struct {
	Step   float64 `json:"step_seconds"`
	Points []Point `json:"points"`
}

// A Point is a reading or a block's mean, with the band that was expected for it.
type Point struct {
	Time  time.Time     `json:"time"`
	Value *float64      `json:"value"`
	Low   *float64      `json:"low"`
	High  *float64      `json:"high"`
	Flag  detector.Flag `json:"flag,omitempty"`
}

// finite gives nil for the numbers that JSON lacks.
func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// Series implements Reader.
func (r *LocalReader) Series(c Call) ([]Series, error) {
	station, variable := c.Parameters.Get("station"), c.Parameters.Get("variable")
	if station == "" {
		return nil, badQuery("station is missing; /api/v1/stations lists them")
	}
	windows, err := c.choice("windows", "true", "false")
	if err != nil {
		return nil, err
	}
	var all []engine.SeriesStatus
	if err := r.inspect(func(e *engine.Engine) { all = e.Series(station) }); err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, noSuch("there is no station %q; it has sent no reading, or was retired", station)
	}
	all = slices.DeleteFunc(all, func(s engine.SeriesStatus) bool { return variable != "" && s.Variable != variable })
	if len(all) == 0 {
		return nil, noSuch("station %q has no variable %q", station, variable)
	}
	if all, err = PageByName(c, all, func(s engine.SeriesStatus) string { return s.Variable }); err != nil {
		return nil, err
	}
	page := make([]Series, len(all))
	for i, s := range all {
		page[i] = Series{
			Station: station, Variable: s.Variable, Unit: s.Unit, Time: s.Time, Arrived: s.Arrived, Value: finite(s.Value),
			Cadence: s.Cadence.Seconds(), Signal: string(s.Signal), Learning: s.Learning, Stale: s.Stale,
			Budget: Budget{s.Budget.Seconds(), s.Watched.Seconds(), s.Alerts},
		}
		err := r.inspect(func(e *engine.Engine) {
			page[i].Limits = describeLimits(e.Config().For(station, s.Variable).Settings)
			if windows == "true" {
				page[i].Windows = describeWindows(e.SlidingWindows(station, s.Variable))
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return page, nil
}

func describeWindows(windows []detector.Window) []Window {
	described := make([]Window, len(windows))
	for i, window := range windows {
		described[i] = Window{Step: window.Step.Seconds(), Points: make([]Point, len(window.Points))}
		for j, p := range window.Points {
			described[i].Points[j] = Point{p.Time, finite(p.Value), finite(p.Low), finite(p.High), p.Flag}
		}
	}
	return described
}
