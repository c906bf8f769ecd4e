package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

const (
	wholeDay = 24 * time.Hour

	// The settings under series would make any other series alert.
	modelConfig = `
defaults: {stale_after: never}
series: [{match: "river/model", limits: {high: 0.001}, stale_after: 1h}]
groups: [{name: rating, targets: [river/flow], controls: [river/model], change: 0.3}]
watersheds:
  - {series: river/model, file: testdata/simulated-watershed.json, precipitation: sky/rain, temperature: sky/air, warm_up: 10d}
`
)

func onDay(day int) time.Duration { return time.Duration(day) * wholeDay }

// A simulatedBasin has daily weather, and the flow that the config's model gives for it.
type simulatedBasin struct{ rain, air, flow []float64 }

func simulateBasin(days int) (b simulatedBasin) {
	random, model := rand.New(rand.NewPCG(5, 6)), parsed(modelConfig).Watersheds[0].Model
	state := model.Start()
	for day := range days {
		rain, air := max(0, 8*random.NormFloat64()), 8+12*math.Sin(2*math.Pi*float64(day)/365)+2*random.NormFloat64()
		b.rain, b.air, b.flow = append(b.rain, rain), append(b.air, air), append(b.flow, must(model.Step(&state, rain, air)))
	}
	return b
}

// readings spreads a series' days evenly over that many readings each.
func (b simulatedBasin) readings(variable string, from, to, perDay int) (all []Observation) {
	for day := from; day < to; day++ {
		for i := range perDay {
			value := b.rain[day] / float64(perDay)
			if variable == "air" {
				value = b.air[day] + (float64(i)-float64(perDay-1)/2)/float64(perDay)
			}
			all = append(all, live("sky", variable, onDay(day)+wholeDay*time.Duration(i)/time.Duration(perDay), value))
		}
	}
	return all
}

func (b simulatedBasin) weather(from, to int) []Observation {
	return inTimeOrder(b.readings("rain", from, to, 1), b.readings("air", from, to, 1))
}

func inTimeOrder(series ...[]Observation) []Observation {
	all := slices.Concat(series...)
	slices.SortStableFunc(all, func(a, b Observation) int { return a.Time.Compare(b.Time) })
	return all
}

// yields feeds a new engine, and returns the model's flows by day and its own events' states.
func yields(t *testing.T, observations []Observation) (flows map[int]float64, states string) {
	h, flows := newHost(t, modelConfig, Options{Grades: FinalGrades}), map[int]float64{}
	take := func(result *Result) {
		for _, g := range result.Grades {
			if g.Reading.Variable == "model" {
				flows[int(g.Reading.Time.Sub(start)/wholeDay)] = g.Reading.Value
			}
		}
		for _, event := range result.Events {
			if event.Variable == "model" {
				states += string(event.State) + " " + string(event.Topic) + " " + event.Detail + "; "
			}
		}
	}
	take(h.feed(observations...))
	take(h.Finish())
	return flows, states
}

func TestModelYieldsItsDailyRun(t *testing.T) {
	b := simulateBasin(61)
	rates := b.readings("rain", 0, 61, 4)
	for i := range rates {
		rates[i].Value, rates[i].Unit = 4*rates[i].Value, "mm/day"
	}
	misdated := live("sky", "rain", onDay(400), 50)
	for name, c := range map[string]struct {
		observations []Observation
		states       string
	}{
		"daily":                    {observations: b.weather(0, 60)},
		"hourly and six-hourly":    {observations: inTimeOrder(b.readings("rain", 0, 61, 24), b.readings("air", 0, 61, 4))},
		"daily and quarter-hourly": {observations: inTimeOrder(b.readings("rain", 0, 60, 1), b.readings("air", 0, 61, 96))},
		"rain as a rate":           {observations: inTimeOrder(rates, b.readings("air", 0, 60, 1))},
		"sent again":               {observations: slices.Concat(b.weather(0, 30), b.weather(20, 60))},
		"one reading misdated":     {observations: slices.Concat(b.weather(0, 30), []Observation{misdated}, b.weather(30, 60))},
		"one driver catches up": {
			slices.Concat(b.weather(0, 20), b.readings("rain", 20, 60, 1), b.readings("air", 20, 60, 1)),
			"firing drivers sky/air; resolved drivers sky/air; ",
		},
	} {
		flows, states := yields(t, c.observations)
		if len(flows) != 50 || states != c.states {
			t.Errorf("%s: %d days and the events %q, want 50 and %q", name, len(flows), states, c.states)
		}
		for day := 10; day < 60; day++ {
			if math.Abs(flows[day]/b.flow[day]-1) > 1e-9 {
				t.Fatalf("%s: day %d has %g, want %g", name, day, flows[day], b.flow[day])
			}
		}
	}
}

func TestUnusableDriversSuspendTheModel(t *testing.T) {
	b := simulateBasin(60)
	for name, spoil := range map[string]func(*Observation){
		"missing":      func(o *Observation) { o.Value = math.NaN() },
		"a sentinel":   func(o *Observation) { o.Value = -9999 },
		"negative":     func(o *Observation) { o.Value = -1 },
		"in inches":    func(o *Observation) { o.Unit = "in" },
		"not sent":     func(o *Observation) { o.Station = "elsewhere" },
		"half covered": func(o *Observation) { o.Value = []float64{0, math.NaN()}[o.Time.Hour()%2] },
	} {
		rain := b.readings("rain", 0, 60, 24)
		for i := 20 * 24; i < 25*24; i++ {
			spoil(&rain[i])
		}
		flows, states := yields(t, inTimeOrder(rain, b.readings("air", 0, 60, 1)))
		if want := "firing drivers sky/rain; resolved drivers sky/rain; "; states != want {
			t.Errorf("%s: the events are %q, want %q", name, states, want)
		}
		for day := 10; day < 59; day++ {
			// Five days are missing, and then the ten of a warm-up withheld.
			if _, ok := flows[day]; ok != (day < 20 || day >= 35) {
				t.Errorf("%s: day %d yielded: %v", name, day, ok)
			}
		}
	}
}

func TestSilenceSuspendsTheModel(t *testing.T) {
	b := simulateBasin(40)
	for _, days := range []int{0, 20} {
		h := newHost(t, modelConfig, Options{})
		h.feed(b.weather(0, days)...)
		if events := slices.Concat(h.tick(onDay(days), 0), h.tick(onDay(days+1), 0)); len(events) > 0 {
			t.Fatalf("too early: %v", events)
		}
		h.crash()
		events := h.tick(onDay(days+3), 0)
		if len(events) != 1 || !strings.Contains(events[0].Summary, "model at river is suspended: it has had no usable day of sky/rain and sky/air") {
			t.Fatalf("after %d days of weather: %v", days, events)
		}
		h.crash()
		must(h.Acknowledge(events[0].ID, alerts.Acknowledgement{}))
		if !h.Models()[0].Suspended || len(h.Open()) != 1 || len(h.tick(onDay(days+4), 0)) > 0 {
			t.Fatalf("after a crash: %+v, %v", h.Models(), h.Open())
		}
		if h.feed(b.weather(days+5, days+8)...); h.Models()[0].Suspended {
			t.Error("the weather is back, and the model is still suspended")
		}
	}
}

func TestOutsideReadingsOfAModelAreRejected(t *testing.T) {
	observations := append(simulateBasin(20).weather(0, 20), live("river", "model", onDay(21), 1))
	result := newHost(t, modelConfig, Options{}).feed(observations...)
	if len(result.Outcomes) != 41 || result.Counts[Accepted] != 40 || len(result.Rejections) != 1 || result.Rejections[0].Reason != reasonModelled {
		t.Errorf("%d outcomes, counts %v, rejections %v", len(result.Outcomes), result.Counts, result.Rejections)
	}
}

func TestReconfiguringModels(t *testing.T) {
	b, h := simulateBasin(30), newHost(t, modelConfig, Options{})
	h.feed(slices.Concat(b.weather(0, 20), b.readings("rain", 20, 30, 1))...)
	expect := func(text string, ended int, want ...ModelStatus) {
		t.Helper()
		events := h.reconfigure(text, onDay(30))
		if h.crash(); !slices.Equal(h.Models(), want) || len(events) != ended {
			t.Fatalf("models %+v and events %v, want %+v and %d", h.Models(), events, want, ended)
		}
	}
	expect(strings.Replace(modelConfig, "10d", "25d", 1), 0, ModelStatus{"river/model", true, 5})
	expect(strings.Replace(modelConfig, "sky/air", "hill/air", 1), 1, ModelStatus{"river/model", false, 10})
	withoutModel, _, _ := strings.Cut(modelConfig, "watersheds:")
	expect(withoutModel, 0)
}

func TestModelsDependOnlyOnTheObservations(t *testing.T) {
	const days = 1200
	b, random := simulateBasin(days), rand.New(rand.NewPCG(7, 8))
	var gauge []Observation
	for day, flow := range b.flow {
		if day >= 1100 {
			flow *= 1.3
		}
		gauge = append(gauge, live("river", "flow", onDay(day), flow*math.Exp(0.05*random.NormFloat64())))
	}
	observations := inTimeOrder(gauge, b.readings("rain", 0, days, 4), b.readings("air", 0, 200, 2), b.readings("air", 210, days, 2))
	want := schedule{largestBatch: 1, workers: 1}.run(t, modelConfig, observations)
	events := strings.Join(want.events, "\n")
	for _, text := range []string{`"topic":"drivers"`, `"topic":"controls"`, "above what the controls predict"} {
		if !strings.Contains(events, text) {
			t.Fatalf("no event has %s", text)
		}
	}
	for _, event := range want.events {
		if strings.Contains(event, "river/model") && !strings.Contains(event, `"topic":"drivers"`) && !strings.Contains(event, `"group":"rating"`) {
			t.Errorf("the model's own behaviour raised %s", event)
		}
	}
	expectUnderEverySchedule(t, modelConfig, observations, want)
}
