package group_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

func start() time.Time { return time.Date(1990, 1, 1, 0, 0, 0, 0, time.UTC) }

// A river is a simulated one: its stations share a skewed, persistent flow, and each has noise of its own.
type river struct {
	targets, controls []string      // stations; nil targets mean "mill" against "north" and "south"
	step              time.Duration // zero means a day
	steps             int
	noise             float64 // relative; zero means 0.02
	travel            int     // steps from the controls to the targets
	seed              uint64
}

func (r river) withDefaults() river {
	if r.targets == nil {
		r.targets, r.controls = []string{"mill"}, []string{"north", "south"}
	}
	if r.step == 0 {
		r.step = day
	}
	if r.noise == 0 {
		r.noise = 0.02
	}
	return r
}

// at returns the time of a step, by the calendar when steps are months or years.
func (r river) at(step int) time.Time {
	if r = r.withDefaults(); r.step >= 30*day {
		return start().AddDate(0, step*int(r.step/(30*day)), 0)
	}
	return start().Add(time.Duration(step) * r.step)
}

// readings passes each value through edit, which may be nil, and leaves out those that it makes infinite.
func (r river) readings(edit func(station string, step int, value float64) float64) []detector.Reading {
	r = r.withDefaults()
	random, stations := rand.New(rand.NewPCG(r.seed, 1)), slices.Concat(r.targets, r.controls)
	flow, own := make([]float64, r.steps+r.travel), make([]float64, len(stations))
	for i := 1; i < len(flow); i++ {
		flow[i] = 0.9*flow[i-1] + 0.15*(random.ExpFloat64()-1)
	}
	var readings []detector.Reading
	for step := range r.steps {
		for i, station := range stations {
			shared := flow[step]
			if i >= len(r.targets) {
				shared = flow[step+r.travel]
			}
			own[i] = 0.6*own[i] + 0.8*r.noise*random.NormFloat64()
			value := 100 * float64(i+1) * math.Exp(shared+own[i])
			if edit != nil {
				value = edit(station, step, value)
			}
			if !math.IsInf(value, 0) {
				readings = append(readings, detector.Reading{Station: station, Variable: "flow", Time: r.at(step), Value: value, Unit: "m3/s"})
			}
		}
	}
	return readings
}

func (r river) settings(budget time.Duration) detector.GroupSettings {
	r = r.withDefaults()
	s := detector.GroupSettings{Name: "reach", FalseAlertInterval: budget}
	for _, station := range r.targets {
		s.Targets = append(s.Targets, station+"/flow")
	}
	for _, station := range r.controls {
		s.Controls = append(s.Controls, station+"/flow")
	}
	return s
}

// scaled multiplies some stations, separated by spaces, over a range of steps.
func scaled(stations string, from, to int, factor float64) func(string, int, float64) float64 {
	return func(station string, step int, value float64) float64 {
		if step >= from && step < to && slices.Contains(strings.Fields(stations), station) {
			return value * factor
		}
		return value
	}
}

func newGroup(t *testing.T, settings detector.GroupSettings) *detector.Group {
	t.Helper()
	g, err := detector.NewGroup(settings)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// feed returns the decisions that readings cause, having checked what holds for all of them.
func feed(t *testing.T, g *detector.Group, readings []detector.Reading) []detector.Decision {
	t.Helper()
	var out detector.Output
	for _, r := range readings {
		before := len(out.Decisions)
		g.Observe(r, &out)
		for _, d := range out.Decisions[before:] {
			sum := d.From + d.To
			for _, f := range d.Evidence {
				sum += f.Statistic + f.Threshold
			}
			if math.IsNaN(sum) || math.IsInf(sum, 0) || d.Onset.After(d.Time) || d.Time.Before(r.Time) {
				t.Fatalf("reading %+v gave the malformed decision %+v", r, d)
			}
		}
	}
	return out.Decisions
}

// An incident is the decision that opened some trouble, and the one that ended it, if any did.
type incident struct {
	detector.Decision
	critical bool
	end      detector.Decision
}

func incidents(t *testing.T, decisions []detector.Decision, topic detector.Topic) (all []incident) {
	t.Helper()
	open := false
	for _, d := range decisions {
		if d.Topic != topic {
			continue
		}
		switch {
		case !open && d.Active:
			all = append(all, incident{Decision: d})
		case !open, d.Active && (all[len(all)-1].critical || d.Severity != detector.Critical):
			t.Fatalf("decision %+v changes nothing", d)
		case !d.Active:
			all[len(all)-1].end = d
		}
		open, all[len(all)-1].critical = d.Active, d.Severity == detector.Critical
	}
	return all
}

// watch runs a new group with a budget that leaves chance alerts no room.
func watch(t *testing.T, r river, readings []detector.Reading) (*detector.Group, []incident, []incident) {
	t.Helper()
	g := newGroup(t, r.settings(min(r.withDefaults().step, day)*7300))
	decisions := feed(t, g, readings)
	return g, incidents(t, decisions, detector.TopicGroup), incidents(t, decisions, detector.TopicControls)
}

// one returns the only incident, which must have been raised within a range of steps.
func one(t *testing.T, r river, all []incident, from, to int) incident {
	t.Helper()
	if len(all) != 1 || all[0].Time.Before(r.at(from)) || all[0].Time.After(r.at(to)) {
		t.Fatalf("want one incident raised from %v to %v, got %d: %+v", r.at(from), r.at(to), len(all), all)
	}
	return all[0]
}

func none(t *testing.T, all []incident) {
	t.Helper()
	if len(all) > 0 {
		t.Fatalf("want no incident, got %d: %+v", len(all), all)
	}
}

func stored(t *testing.T, g *detector.Group) []byte {
	t.Helper()
	data, err := g.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func restored(t *testing.T, settings detector.GroupSettings, data []byte) *detector.Group {
	t.Helper()
	g := newGroup(t, settings)
	if err := g.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	return g
}
