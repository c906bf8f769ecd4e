package alerts

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

const quarter = 15 * time.Minute

// A works is a station whose chlorine has limits. Its readings are numbered in quarters of an hour from a midnight.
type works struct {
	t         *testing.T
	settings  detector.Settings
	restarts  bool // it is stored and restored after every reading
	station   *detector.Station
	incidents Incidents
	events    []Event
	flags     map[int]detector.Flag // the final ones of chlorine
	clock     time.Time
}

func timeOf(i int) time.Time {
	return time.Date(2024, 6, 3, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * quarter)
}

func numberOf(at time.Time) int { return int(at.Sub(timeOf(0)) / quarter) }

// atWorks runs a story twice, the second time with a restart after every reading, and expects the same events.
// Chlorine has a low limit of 0.2, and has read 0.8 up to reading -1.
func atWorks(t *testing.T, name string, rules detector.LimitRules, story func(*works)) {
	t.Run(name, func(t *testing.T) {
		var runs [2][]Event
		for i := range runs {
			w := &works{t: t, flags: map[int]detector.Flag{}, clock: timeOf(0), settings: detector.Settings{
				Limits: detector.Range{Low: new(0.2)}, SensorRange: detector.Range{Low: new(-1.0)}, LimitRules: rules, Unit: "mg/L", Detectors: []string{},
			}}
			w.station = w.newStation()
			w.run(-100, 100, 0.8)
			w.restarts = i == 1
			story(w)
			runs[i] = w.events
		}
		if !reflect.DeepEqual(runs[0], runs[1]) {
			t.Errorf("restarts changed the events from\n%+v\nto\n%+v", runs[0], runs[1])
		}
	})
}

func (w *works) newStation() *detector.Station {
	if err := w.settings.Validate(); err != nil {
		w.t.Fatal(err)
	}
	return detector.NewStation("works", func(variable string) detector.Settings {
		if variable == "chlorine" {
			return w.settings
		}
		return detector.Settings{Detectors: []string{}, ConditionOf: []detector.Condition{w.settings.LimitRules.While}}
	})
}

func (w *works) restart() {
	data, _ := w.station.AppendBinary(nil)
	w.station = w.newStation()
	if err := w.station.UnmarshalBinary(data); err != nil {
		w.t.Fatal(err)
	}
}

func (w *works) do(step func(*detector.Output)) {
	var out detector.Output
	step(&out)
	for _, d := range out.Decisions {
		if event, ok := w.incidents.Decide(d); ok && d.Topic == detector.TopicLimits {
			w.events = append(w.events, event)
		}
	}
	for _, g := range out.Grades {
		if g.Final && g.Reading.Variable == "chlorine" {
			w.flags[numberOf(g.Reading.Time)] = g.Flag
		}
	}
}

func (w *works) at(at time.Time, variable string, value float64) (admission detector.Admission) {
	if at.After(w.clock) {
		w.clock = at
	}
	w.do(func(out *detector.Output) {
		admission = w.station.Receive(detector.Reading{Station: "works", Variable: variable, Time: at, Value: value}, w.clock, out)
	})
	if w.restarts {
		w.restart()
	}
	return admission
}

func (w *works) send(first int, values ...float64) {
	for i, value := range values {
		w.at(timeOf(first+i), "chlorine", value)
	}
}

func (w *works) run(first, count int, value float64) {
	w.send(first, slices.Repeat([]float64{value}, count)...)
}

func (w *works) pump(first int, values ...float64) {
	for i, value := range values {
		w.at(timeOf(first+i), "pump", value)
	}
}

// idle lets three seconds pass.
func (w *works) idle() {
	for i := range 4 {
		w.do(func(out *detector.Output) { w.station.Tick(w.clock.Add(time.Duration(i)*time.Second), out) })
	}
}

func (w *works) reload(change func(*detector.Settings)) {
	change(&w.settings)
	w.restart()
	w.do(func(out *detector.Output) { w.station.ReviewLimits(w.clock, out) })
}

// expect checks all the events so far. Each is its incident's letter, its severity or
// its ending, its limit, the numbers of its onset and its time, and its detail.
func (w *works) expect(want ...string) {
	w.t.Helper()
	var got, ids []string
	for _, e := range w.events {
		if !slices.Contains(ids, e.ID) {
			ids = append(ids, e.ID)
		}
		state := string(e.Severity)
		if e.State == Resolved {
			state = string(e.Ending)
		}
		got = append(got, strings.TrimSpace(fmt.Sprintf("%c %s %s %d..%d %s", 'A'+slices.Index(ids, e.ID), state, e.Limit, numberOf(e.Onset), numberOf(e.Time), e.Detail)))
	}
	if !slices.Equal(got, want) {
		w.t.Fatalf("got  %q\nwant %q", got, want)
	}
}

func (w *works) expectSummary(i int, want string) {
	w.t.Helper()
	if got := w.events[i].Summary; got != want {
		w.t.Errorf("got  %s\nwant %s", got, want)
	}
}

// backfill sends reading 24, and then the given ones of the outage before it, of which those from one up to another are bad.
func (w *works) backfill(order []int, badFrom, badTo int) {
	w.send(24, 0.8)
	for _, i := range order {
		if i >= badFrom && i < badTo {
			w.send(i, 0.02)
		} else {
			w.send(i, 0.8)
		}
	}
}

func oldestFirst() (order []int) {
	for i := range 24 {
		order = append(order, i)
	}
	return order
}

func newestFirst() []int {
	order := oldestFirst()
	slices.Reverse(order)
	return order
}

func TestABreachInABufferIsOneIncidentWithItsTrueOnsetAndEnd(t *testing.T) {
	for _, delay := range []time.Duration{0, 2 * quarter} {
		for _, from := range []int{0, 1, 8, 19, 20} {
			for name, order := range map[string][]int{"oldest first": oldestFirst(), "newest first": newestFirst()} {
				atWorks(t, fmt.Sprint(name, " from ", from, " for ", delay), detector.LimitRules{For: delay}, func(w *works) {
					w.backfill(order, from, from+4)
					announced := from + 3
					if order[0] == 0 {
						announced = from + int(delay/quarter)
					}
					w.expect(fmt.Sprintf("A critical low %d..%d late", from, announced), fmt.Sprintf("A recovered low %d..%d late", from, from+4))
					w.backfill(order, from, from+4)
					if w.idle(); len(w.events) != 2 {
						w.t.Errorf("the same buffer again gave %+v", w.events[2:])
					}
				})
			}
		}
	}
}

func TestLateReadings(t *testing.T) {
	atWorks(t, "are named as such", detector.LimitRules{}, func(w *works) {
		w.backfill(newestFirst(), 8, 12)
		w.expectSummary(0, "Chlorine at works went below its limit of 0.2 mg/L at 02:00 UTC on 3 June 2024, and read 0.02 mg/L; this was found in late readings")
		w.expectSummary(1, "Chlorine at works was outside its limits for 60 minutes from 02:00 UTC on 3 June 2024; this was found in late readings")
	})
	atWorks(t, "keep their id when they come slowly, with a live one between", detector.LimitRules{}, func(w *works) {
		w.backfill(newestFirst()[:13], 8, 12)
		w.idle()
		w.expect("A critical low 11..11 late")
		w.send(10, 0.02)
		w.send(25, 0.8)
		w.backfill(newestFirst()[14:], 8, 12)
		w.expect("A critical low 11..11 late", "A recovered low 8..12 late")
		atWorks(w.t, "fast", detector.LimitRules{}, func(fast *works) {
			if fast.backfill(newestFirst(), 8, 12); fast.events[0].ID != w.events[0].ID {
				w.t.Error("the id depends on the pace")
			}
		})
	})
	atWorks(t, "neither hide nor end the present breach", detector.LimitRules{}, func(w *works) {
		w.send(24, 0.1)
		w.send(7, 0.8, 0.02, 0.8, 0.8, 0.8)
		w.expect("A critical low 24..24", "B critical low 8..8 late", "B recovered low 8..9 late")
	})
	atWorks(t, "claim no end that they do not show", detector.LimitRules{}, func(w *works) {
		w.backfill([]int{8, 9}, 8, 10)
		w.run(25, 3, 0.8)
		w.expect("A critical low 8..8 late", "A closed low 8..9 late")
		w.expectSummary(1, "Chlorine at works was outside its limits for at least 15 minutes from 02:00 UTC on 3 June 2024; this was found in late readings, and none of them shows when it ended")
	})
	atWorks(t, "escalate", detector.LimitRules{Warning: detector.Range{Low: new(0.4)}}, func(w *works) {
		w.send(24, 0.8)
		w.send(7, 0.8, 0.3, 0.1, 0.3, 0.8, 0.8, 0.8)
		w.expect("A warning warn_low 8..8 late", "A critical low 8..9 late", "A recovered low 8..11 late")
	})
	atWorks(t, "keep to the delay", detector.LimitRules{For: time.Hour}, func(w *works) {
		w.backfill(newestFirst(), 8, 12)
		w.idle()
		w.expect()
	})
	for seed := range uint64(20) {
		atWorks(t, "keep to the delay in any order", detector.LimitRules{For: time.Hour}, func(w *works) {
			order := oldestFirst()
			rand.New(rand.NewPCG(seed, 1)).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
			w.backfill(order, 8, 13)
			w.run(25, 3, 0.8)
			if len(w.events) != 2 || numberOf(w.events[1].Onset) != 8 || numberOf(w.events[1].Time) < 12 {
				w.t.Errorf("%v gave %+v", order, w.events)
			}
		})
	}
	atWorks(t, "are exempt in maintenance", detector.LimitRules{}, func(w *works) {
		w.send(24, 0.8)
		w.do(func(out *detector.Output) {
			w.station.Observe(detector.Reading{Variable: "chlorine", Time: timeOf(8), Value: 0.02, Maintenance: true}, out)
		})
		w.idle()
		w.expect()
	})
}

func TestRevisedReadings(t *testing.T) {
	atWorks(t, "in the window are shown", detector.LimitRules{}, func(w *works) {
		if first, second := w.at(timeOf(-5), "chlorine", 0.02), w.at(timeOf(-5), "chlorine", 0.02); first != detector.Conflict || second != detector.Duplicate {
			w.t.Errorf("a revision and its repeat have admissions %d and %d", first, second)
		}
		w.run(0, 3, 0.8)
		w.expect("A critical low -5..-5 revised", "A recovered low -5..-4 revised")
		if points := w.station.Windows("chlorine")[0].Points; points[len(points)-8].Value != 0.02 {
			w.t.Errorf("the window ends with %+v", points[len(points)-8:])
		}
	})
	atWorks(t, "of the latest are the present state", detector.LimitRules{}, func(w *works) {
		w.send(-1, 0.02)
		w.expect("A critical low -1..-1 revised")
		if value := w.station.Status()[0].Value; value != 0.02 || w.events[0].Late {
			w.t.Errorf("the series shows %v after %+v", value, w.events[0])
		}
		w.send(0, 0.02, 0.8, 0.8, 0.8)
		w.expect("A critical low -1..-1 revised", "A recovered low -1..3 revised")
	})
	atWorks(t, "under a clock that has stopped alert each time", detector.LimitRules{Deadband: new(0.0)}, func(w *works) {
		for _, value := range []float64{0.02, 0.8, 0.02} {
			w.send(-1, value)
		}
		w.expect("A critical low -1..-1 revised", "A recovered low -1..-1 revised", "B critical low -1..-1 revised")
	})
	atWorks(t, "beyond the window alert, and a record sent twice does not", detector.LimitRules{}, func(w *works) {
		for range 2 {
			w.send(0, 0.8, 0.1, 0.1)
			w.run(3, 80, 0.8)
			w.expect("A critical low 1..1", "A recovered low 1..5")
		}
		w.send(10, 0.02)
		w.idle()
		w.expect("A critical low 1..1", "A recovered low 1..5", "B critical low 10..10 repeated")
	})
}

func TestMisdatedReadings(t *testing.T) {
	atWorks(t, "alert at each reset of the clock", detector.LimitRules{}, func(w *works) {
		reset := numberOf(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC))
		var want []string
		for _, id := range "AB" {
			w.send(reset, 0.02, 0.02, 0.8, 0.8, 0.8)
			want = append(want, fmt.Sprintf("%c critical low %d..%[2]d misdated", id, reset), fmt.Sprintf("%c recovered low %d..%d misdated", id, reset, reset+2))
			w.expect(want...)
		}
	})
	atWorks(t, "do not keep a rightly dated breach from its onset", detector.LimitRules{}, func(w *works) {
		w.do(func(out *detector.Output) {
			w.station.Receive(detector.Reading{Station: "works", Variable: "chlorine", Time: timeOf(32), Value: 0.02}, timeOf(0), out)
		})
		w.send(1, 0.02, 0.8, 0.8, 0.8)
		w.expect("A critical low 32..32", "A closed low 32..32", "B critical low 1..1", "B recovered low 1..4")
	})
}

func TestLevelsDelayAndDeadband(t *testing.T) {
	warning := detector.Range{Low: new(0.4)}
	atWorks(t, "each level has its own delay", detector.LimitRules{Warning: warning, For: 2 * quarter}, func(w *works) {
		w.send(0, 0.1, 0.1, 0.8, 0.3, 0.1, 0.1, 0.3, 0.1, 0.1, 0.1, 0.8, 0.8, 0.8)
		w.expect("A warning warn_low 3..5", "A critical low 3..9", "A recovered low 3..12")
		w.expectSummary(0, "Chlorine at works went below its warning limit of 0.4 mg/L at 00:45 UTC, and reads 0.1 mg/L")
		w.expectSummary(1, "Chlorine at works went below its limit of 0.2 mg/L at 01:45 UTC, and reads 0.1 mg/L")
	})
	atWorks(t, "critical again undoes an acknowledgement", detector.LimitRules{Warning: warning, Deadband: new(0.05)}, func(w *works) {
		w.send(0, 0.1, 0.22, 0.1, 0.3)
		w.incidents.Acknowledge(w.events[0].ID, Acknowledgement{By: "duty"})
		w.send(4, 0.1, 0.44, 0.45)
		w.expect("A critical low 0..0", "A critical low 0..4", "A recovered low 0..6")
		if w.events[1].Acknowledged != nil {
			w.t.Error("it is still acknowledged")
		}
	})
	atWorks(t, "a deadband of zero", detector.LimitRules{Deadband: new(0.0)}, func(w *works) {
		w.send(0, 0.19, math.NaN(), 0.2)
		w.expect("A critical low 0..0", "A recovered low 0..2")
	})
	atWorks(t, "the sensor's range has no delay and no condition", detector.LimitRules{For: time.Hour, While: pumpRuns}, func(w *works) {
		w.pump(-1, 0)
		w.send(1, -5)
		w.expect("A critical sensor_range 1..1")
		w.expectSummary(0, "Chlorine at works went below the bottom of its sensor's range (-1 mg/L) at 00:15 UTC, and reads -5 mg/L; it looks like the sensor, not the water")
	})
}

func TestAChangeOfLimits(t *testing.T) {
	for name, low := range map[string]*float64{"removed": nil, "moved past the reading": new(0.05)} {
		atWorks(t, name, detector.LimitRules{}, func(w *works) {
			w.send(0, 0.1)
			w.reload(func(s *detector.Settings) { s.Limits.Low, s.SensorRange = low, detector.Range{} })
			w.send(1, 0.1)
			w.expect("A critical low 0..0", "A closed low 0..0")
			w.expectSummary(1, "The alert on chlorine at works was closed because its limit was changed or removed in the config")
		})
	}
	atWorks(t, "moved, and still broken", detector.LimitRules{}, func(w *works) {
		w.send(0, 0.01)
		w.reload(func(s *detector.Settings) { s.Limits.Low = new(0.05) })
		w.run(1, 3, 0.15)
		w.expect("A critical low 0..0", "A recovered low 0..3")
		w.expectSummary(1, "Chlorine at works is back inside its limits after 45 minutes; they were changed in the config meanwhile")
	})
}

func TestRate(t *testing.T) {
	rules := detector.LimitRules{Rate: detector.Rate{Max: 0.5, Per: time.Hour}}
	atWorks(t, "is the change within any such span", rules, func(w *works) {
		w.send(0, 0.3, 0.3, 0.3, 0.3, 0.3, 0.45, 0.6, 0.75, 0.9)
		w.run(9, 3, 0.9)
		w.expect("A warning rate 8..8", "A recovered rate 8..11")
		w.expectSummary(0, "Chlorine at works rose by 0.6 mg/L within 1 hour at 02:00 UTC, faster than its limit of 0.5 mg/L in 1 hour")
	})
	atWorks(t, "is not tripped by noise between frequent readings", rules, func(w *works) {
		for minute := range 300 {
			w.at(timeOf(0).Add(time.Duration(minute)*time.Minute), "chlorine", 0.8+0.1*float64(minute%2)+0.005*float64(minute))
		}
		w.expect()
	})
	atWorks(t, "is scaled across a gap", rules, func(w *works) {
		w.send(11, 2.2)
		w.send(19, 3.3)
		w.expect("A warning rate 19..19")
	})
	atWorks(t, "does not hide a level", rules, func(w *works) {
		w.send(0, 0.25, 0.1)
		w.expect("A warning rate 0..0", "B critical low 1..1")
	})
	atWorks(t, "must hold for the delay", detector.LimitRules{Rate: rules.Rate, For: 2 * quarter}, func(w *works) {
		w.send(0, 2, 0.8, 0.8, 0.8, 0.8, 0.8, 2, 2, 2)
		w.expect("A warning rate 6..8")
	})
	for name, order := range map[string][]int{"oldest first": oldestFirst(), "newest first": newestFirst()} {
		atWorks(t, "in a buffer, "+name, rules, func(w *works) {
			w.send(24, 2)
			for _, i := range order {
				w.send(i, 0.8+1.2*float64(min(i/10, 1)))
			}
			if e := w.events; len(e) != 2 || e[0].Limit != "rate" || !e[0].Late || numberOf(e[1].Onset) != 10 {
				w.t.Errorf("got %+v", e)
			}
		})
	}
}

var pumpRuns = detector.Condition{Variable: "pump", Above: new(0.5)}

func TestCondition(t *testing.T) {
	rules := detector.LimitRules{While: pumpRuns}
	chlorine, pump := []float64{0.8, 0.8, 0.05, 0.05, 0.05, 0.8, 0.05, 0.05, 0.8, 0.8, 0.8, 0.8, 0.8}, []float64{1, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 1}
	for name, deliver := range map[string]func(*works){
		"the pump's block first": func(w *works) { w.pump(0, pump...); w.send(0, chlorine...) },
		"the pump's block last":  func(w *works) { w.send(0, chlorine...); w.pump(0, pump...) },
		"the pump's column last": func(w *works) {
			for i := range pump {
				w.send(i, chlorine[i])
				w.pump(i, pump[i])
			}
			if w.flags[2] != detector.NotEvaluated || w.flags[3] != detector.NotEvaluated || w.flags[6] != detector.Suspect {
				w.t.Errorf("the flags are %v", w.flags)
			}
		},
	} {
		atWorks(t, name, rules, func(w *works) {
			deliver(w)
			w.expect("A critical low 6..6", "A closed low 6..7")
			w.expectSummary(1, "The alert on chlorine at works was closed because its limits do not apply at the present value of pump")
		})
	}
	atWorks(t, "in a buffer", rules, func(w *works) {
		w.pump(-10, slices.Repeat([]float64{1}, 10)...)
		w.send(24, 0.8)
		w.pump(24, 1)
		w.send(0, chlorine...)
		w.pump(0, pump...)
		w.expect("A critical low 6..6 late", "A recovered low 6..8 late")
	})
	atWorks(t, "that reports only its changes", rules, func(w *works) {
		w.pump(-8, 1, 0, 1, 0, 1, 0, 1, 0)
		w.run(0, 50, 0.05)
		w.idle()
		w.expect()
	})
	for name, before := range map[string]func(*works){
		"that has never reported": func(*works) {},
		"that is missing":         func(w *works) { w.pump(19, 0, math.NaN()) },
		"that has fallen silent":  func(w *works) { w.pump(-10, slices.Repeat([]float64{0}, 10)...) },
	} {
		atWorks(t, name, rules, func(w *works) {
			before(w)
			w.send(20, 0.05)
			w.idle()
			w.expectSummary(0, "Chlorine at works went below its limit of 0.2 mg/L at 05:00 UTC, and reads 0.05 mg/L; pump has no usable reading for that time, so the limit is taken to apply")
		})
	}
}

// scramble sends a random record with its readings delayed, repeated and revised, and returns the lowest value sent for each.
func (w *works) scramble(seed uint64) map[int]float64 {
	random := rand.New(rand.NewPCG(seed, 2))
	values := []float64{0.8, 0.8, 0.8, 1.6, 0.42, 0.3, 0.1, math.NaN()}
	lowest, value := map[int]float64{}, 0.8
	for now := range 150 {
		if random.IntN(4) == 0 {
			value = values[random.IntN(len(values))]
		}
		i := now
		if random.IntN(3) == 0 {
			i -= random.IntN(1 + random.IntN(90))
		}
		w.send(i, value)
		w.pump(i, float64(min(random.IntN(8), 1)))
		if before, known := lowest[i]; !math.IsNaN(value) && (!known || value < before) {
			lowest[i] = value
		}
	}
	for i := 150; i < 160; i++ {
		w.send(i, 0.8)
		w.pump(i, 1)
	}
	w.idle()
	if open := w.incidents.Open(); slices.ContainsFunc(open, func(e Event) bool { return e.Topic == detector.TopicLimits }) {
		w.t.Errorf("these never ended: %+v", open)
	}
	return lowest
}

func TestEveryLevelIsReportedInAScrambledRecord(t *testing.T) {
	levels := detector.LimitRules{Warning: detector.Range{Low: new(0.4)}, Deadband: new(0.05), Rate: detector.Rate{Max: 0.6, Per: time.Hour}}
	all := levels
	all.For, all.While = quarter, pumpRuns
	for seed := range uint64(5) {
		atWorks(t, fmt.Sprint("every rule ", seed), all, func(w *works) { w.scramble(seed) })
		atWorks(t, fmt.Sprint("levels ", seed), levels, func(w *works) {
			for i, value := range w.scramble(seed) {
				if value < 0.4 && !slices.ContainsFunc(w.events, func(e Event) bool {
					return e.State == Resolved && e.Limit != "rate" && numberOf(e.Onset) <= i && i <= numberOf(e.Time) && (value > 0.2 || e.Severity == detector.Critical)
				}) {
					w.t.Errorf("reading %d of %v is in no incident", i, value)
				}
			}
		})
	}
}
