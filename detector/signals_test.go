package detector

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// A source gives a simulated signal's next reading, some hours after its first. The first is at midnight on a Monday.
type source func(hours float64) float64

// play sends the source's readings for a number of days.
func (b *simulation) play(days float64, next source) {
	b.t.Helper()
	b.out.FlaggedOnly = true
	for range int(days * float64(oneDay) / float64(b.step)) {
		b.send(next(b.hours()))
	}
}

func (b *simulation) hours() float64 {
	return b.now.Sub(time.Date(2021, 3, 1, 0, 0, 0, 0, time.UTC)).Hours()
}

func (b *simulation) wantSignal(want Signal) {
	b.t.Helper()
	if got := b.station.Status()[0].Signal; got != want {
		b.t.Errorf("after %.1f days the series is watched as %s, want %s", b.hours()/24, got, want)
	}
}

// wantAtMost checks the number of incidents so far, and forgets them if all have ended.
func (b *simulation) wantAtMost(most int) {
	b.t.Helper()
	all := b.incidents()
	if len(all) > most {
		b.t.Errorf("%d incidents, want at most %d", len(all), most)
		for _, c := range all[:min(len(all), 8)] {
			b.t.Logf("%s %s %s: %g to %g %v", c.first.Time, c.first.Topic, c.first.Kind, c.first.From, c.first.To, c.first.Evidence)
		}
	}
	if !slices.ContainsFunc(all, func(c incidentEnds) bool { return c.last.Active }) {
		b.out.Reset()
	}
}

func (b *simulation) firstIncident() Decision {
	b.t.Helper()
	if len(b.out.Decisions) == 0 {
		b.t.Fatal("there is no incident")
	}
	return b.out.Decisions[0]
}

func steady(value float64) source { return func(float64) float64 { return value } }

// demand is a district's simulated inflow in m3 an hour, from 72 at night to 200 in the morning.
func demand(hours float64) float64 {
	peak := func(at, width float64) float64 { return math.Exp(-math.Pow((math.Mod(hours, 24)-at)/width, 2)) }
	return 72 + 126*peak(7, 1.5) + 90*peak(19, 2)
}

// A meter counts that inflow in whole m3, in a register of 16 bits.
type meter struct {
	*simulation
	total, extra float64
	daily        bool // it is reset at midnight
}

func (m *meter) read(hours float64) float64 {
	if m.daily && math.Mod(hours, 24) < m.step.Hours()/2 {
		m.total = 0
	}
	m.total += (demand(hours)*(1+0.02*m.random.NormFloat64()) + m.extra) * m.step.Hours()
	return math.Floor(math.Mod(m.total, 65536))
}

// A pumpedTank is kept between 2.5 and 4 m against that demand.
type pumpedTank struct {
	*simulation
	level   float64
	running float64 // 0 or 1
}

func (p *pumpedTank) state(hours float64) float64 {
	if p.level > 4 {
		p.running = 0
	} else if p.level < 2.5 {
		p.running = 1
	}
	p.level += (320*p.running - demand(hours)*(1+0.05*p.random.NormFloat64())) * p.step.Hours() / 300
	return p.running
}

func (p *pumpedTank) flow(hours float64) float64 {
	return p.state(hours) * math.Round(100*(44+0.1*p.random.NormFloat64())) / 100
}

// until goes on to the first reading of the next run in a state.
func (p *pumpedTank) until(running float64, next source) {
	for _, wanted := range []float64{1 - running, running} {
		for p.running != wanted {
			p.send(next(p.hours()))
		}
	}
}

func wind(random *rand.Rand, lowest float64) source {
	veer := 0.0
	return func(float64) float64 {
		veer = 0.98*veer + 6*random.NormFloat64()
		return lowest + math.Mod(math.Round(veer+40)+720, 360)
	}
}

// showers come about every four days and last about five hours, in tips of 0.2 mm.
func showers(b *simulation) source {
	strength, bucket := 0.0, 0.0
	return func(float64) float64 {
		if chance := b.random.Float64() / b.step.Hours(); strength == 0 && chance < 1.0/96 {
			strength = 2 * math.Exp(b.random.NormFloat64())
		} else if strength > 0 && chance < 1.0/5 {
			strength = 0
		}
		bucket += strength * b.random.ExpFloat64() * b.step.Hours()
		tips := math.Floor(bucket / 0.2)
		bucket -= 0.2 * tips
		return tips / 5
	}
}

func TestCounterWrapsAndResetsWithoutAlerts(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		step        time.Duration
		days, total float64
		daily       bool
	}{
		"wraps":                  {usualStep, 50, 50000, false},
		"wraps in its first day": {usualStep, 10, 64500, false},
		"is reset daily":         {usualStep, 20, 0, true},
		"every ten seconds":      {10 * time.Second, 3, 59000, false},
		"daily":                  {oneDay, 300, 100, false},
	} {
		t.Run(name, func(t *testing.T) {
			// The long budget leaves no alert to chance. A wrap is far beyond its threshold.
			m := meter{simulation: newSimulation(t, Settings{FalseAlertInterval: 20 * 365 * oneDay}), total: c.total, daily: c.daily}
			m.step = c.step
			m.play(c.days, m.read)
			m.wantSignal(SignalCounter)
			m.wantAtMost(0)
		})
	}
}

func TestCounterIsToldAsAFlow(t *testing.T) {
	t.Parallel()
	m := meter{simulation: newSimulation(t, Settings{Unit: "m3"}), total: 50000}
	m.play(15, m.read)
	m.total = 1200 // another meter
	m.play(5+1.0/24, m.read)
	m.wantAtMost(0)

	m.extra = 100
	m.play(0.125, m.read)
	burst := m.firstIncident()
	if burst.Kind != KindShift || burst.Unit != "m3 an hour" || burst.Signal != SignalCounter {
		t.Errorf("the burst is %+v", burst)
	}
	within(t, "the flow before", burst.From, 72, 10)
	within(t, "the flow after", burst.To, 172, 10)

	points := m.station.Windows("level")[0].Points
	if last, calm := points[len(points)-1], points[20]; last.Value != math.Floor(m.total) || !(calm.Low < calm.Value && calm.Value < calm.High && calm.High-calm.Low < 30) {
		t.Errorf("the window is not in terms of the total %g: %+v, %+v", m.total, calm, last)
	}
}

func TestStoppedCounterIsAFlowOfZero(t *testing.T) {
	t.Parallel()
	m := meter{simulation: newSimulation(t, Settings{}), total: 100}
	m.play(20, m.read)
	m.play(4, steady(math.Floor(m.total)))
	stop := m.only(KindShift)
	for _, d := range m.out.Decisions {
		if !d.Active || d.Kind != KindShift || d.To != 0 || d.From < 50 || d.Cause != "" {
			t.Errorf("while it stands: %+v", d)
		}
	}
	for _, g := range m.out.Grades {
		if g.Flag == Fail && g.Reading.Time.Sub(stop.first.Time) > time.Hour {
			t.Fatalf("a total that stands fails: %+v", g)
		}
	}
	m.play(3, m.read)
	if m.wantSignal(SignalCounter); m.only(KindShift).last.Active {
		t.Error("the incident outlasts the stop")
	}
}

func TestCounterThatDropsOutIsNoFlow(t *testing.T) {
	t.Parallel()
	m := meter{simulation: newSimulation(t, Settings{Unit: "m3"}), total: 100}
	m.play(10, m.read)
	before := math.Floor(m.total)
	m.send(0 * m.read(m.hours()))
	dropped := m.now
	m.play(1, m.read)
	if c := m.only(KindOutlier); c.first.From != before || c.first.To != 0 || c.first.Unit != "m3" || !c.first.Onset.Equal(dropped) || c.last.Active {
		t.Errorf("the dropout is %+v", c)
	}
	if len(m.out.Grades) != 1 || !m.out.Grades[0].Reading.Time.Equal(dropped) {
		t.Errorf("flagged %+v", m.out.Grades)
	}
}

func TestPumpThatIsOverdue(t *testing.T) {
	t.Parallel()
	for state, name := range []string{"off", "on"} {
		p := pumpedTank{simulation: newSimulation(t, Settings{}), level: 3}
		p.play(30, p.state)
		p.wantSignal(SignalState)
		p.wantAtMost(0)
		p.until(float64(state), p.state)
		began := p.now
		p.play(20, steady(float64(state)))
		c := p.only(KindFlatline)
		// The longest pause is 1.5 m at 72 m3 an hour, or 6.25 hours, and a reading or two for the overshoot.
		if d := c.first; d.Topic != TopicState || d.Detail != name || d.Cause != "" || !d.Onset.Equal(began) || d.Time.Sub(began) > 10*time.Hour || d.From > 7*3600 || !c.last.Active {
			t.Errorf("%s from %s: %+v", name, began, c)
		}
		if alerts := p.station.Status()[0].Alerts; alerts != 1 {
			t.Errorf("%d alerts count against the budget", alerts)
		}
		p.play(5, p.state)
		if last := p.only(KindFlatline).last; last.Active || last.Learned {
			t.Errorf("after a switch: %+v", last)
		}

		// One fault does not make the next one usual, and a person can accept it.
		p.out.Reset()
		p.until(float64(state), p.state)
		p.play(0.5, steady(float64(state)))
		p.station.Accept("", p.now, &p.out)
		p.play(3, steady(float64(state)))
		if last := p.only(KindFlatline).last; last.Active || !last.Learned {
			t.Errorf("after it was accepted: %+v", last)
		}
	}
}

func TestOverduePumpNeedsItsDetectorAndItsReadings(t *testing.T) {
	t.Parallel()
	p := pumpedTank{simulation: newSimulation(t, Settings{Detectors: []string{"step", "flat_line"}}), level: 3}
	p.play(15, p.state)
	p.play(3, steady(0))
	p.wantAtMost(0)

	p = pumpedTank{simulation: newSimulation(t, Settings{}), level: 3}
	p.play(15, p.state)
	p.until(0, p.state)
	p.now = p.now.Add(2 * oneDay) // it may have run in the meantime
	p.play(2, p.state)
	p.wantAtMost(0)
}

func TestPumpSwitchesAtAnyCadence(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		step  time.Duration
		days  float64
		means int // each reading is the mean of this many, so that a switch gives one between the levels
		ramp  float64
	}{{10 * time.Second, 4, 1, 0.15}, {5 * time.Minute, 30, 1, 1}, {usualStep, 60, 5, 1}, {time.Hour, 120, 1, 1}} {
		t.Run(c.step.String(), func(t *testing.T) {
			b := newSimulation(t, Settings{})
			b.step = c.step
			p := pumpedTank{simulation: newSimulation(t, Settings{}), level: 3}
			p.step = c.step / time.Duration(c.means)
			speed := 0.0
			next := func(hours float64) (mean float64) {
				for range c.means {
					speed = max(speed-c.ramp, min(p.state(hours), speed+c.ramp), 0)
					mean += speed * (44 + 0.1*b.random.NormFloat64()) / float64(c.means)
				}
				return mean
			}
			b.play(2, next)
			b.wantSignal(SignalState)
			b.wantAtMost(1) // until it has stopped and started once, a stop looks like a fault
			b.play(c.days, next)
			b.wantSignal(SignalState)
			b.wantAtMost(int(c.days/30) + 1)
		})
	}
}

func TestFaultsShowInEitherState(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		running  float64
		readings int
		fault    func(b *simulation, i int) float64
	}{
		"spike at rest":  {0, 1, func(*simulation, int) float64 { return 3 }},
		"spike in a run": {1, 1, func(*simulation, int) float64 { return -3 }},
		"huge spike":     {0, 1, func(*simulation, int) float64 { return 1e12 }},
		"offset":         {1, perDay, func(*simulation, int) float64 { return 2 }},
		"large offset":   {0, 2 * perDay, func(*simulation, int) float64 { return 130 }},
		"drift":          {1, 3 * perDay, func(_ *simulation, i int) float64 { return -0.03 * float64(i) }},
		"noise":          {0, perDay, func(b *simulation, _ int) float64 { return b.random.NormFloat64() }},
	} {
		t.Run(name, func(t *testing.T) {
			p := pumpedTank{simulation: newSimulation(t, Settings{}), level: 3}
			p.play(30, p.flow)
			p.wantAtMost(2)
			p.until(c.running, p.flow)
			p.send(p.flow(p.hours()), p.flow(p.hours()))
			for i := range c.readings {
				p.send(p.flow(p.hours()) + c.fault(p.simulation, i))
			}
			p.play(1.0/24, p.flow)
			p.firstIncident()
			p.play(6, p.flow)
			p.wantSignal(SignalState)
			if p.wantAtMost(5); len(p.out.Decisions) > 0 { // noise shows in each run and each rest
				t.Errorf("an incident outlasts the fault: %+v", p.incidents())
			}
		})
	}
}

func TestStandbyPumpRaisesNothing(t *testing.T) {
	t.Parallel()
	for _, flow := range []float64{1, 44} {
		b := newSimulation(t, Settings{})
		for _, c := range [][2]float64{{30, 2}, {7, 0.5}, {7, 0.5}, {7, 1}, {7, 0.5}, {7, 0.5}, {7, 0.5}, {60, 20}, {3, 1}} {
			b.play(c[0], steady(0))
			b.play(c[1]/24, func(float64) float64 { return flow + (flow-1)*0.003*b.random.NormFloat64() })
		}
		b.wantSignal(SignalState)
		b.wantAtMost(0)
	}
}

func TestWindPassesNorth(t *testing.T) {
	t.Parallel()
	for _, lowest := range []float64{0, -180} {
		b := newSimulation(t, Settings{})
		next := wind(b.random, lowest)
		b.play(90, next)
		b.wantSignal(SignalAngle)
		b.wantAtMost(3)
		b.play(1, steady(lowest+355))
		if last := b.out.Decisions[len(b.out.Decisions)-1]; last.Kind != KindFlatline || last.To != lowest+355 || last.Signal != SignalAngle {
			t.Errorf("a jammed vane: %+v", last)
		}
		for _, window := range b.station.Windows("level") {
			for _, p := range window.Points {
				if p.Value < lowest || p.Value > lowest+360 {
					t.Fatalf("a point is off the scale: %+v", p)
				}
			}
		}
	}
}

func TestRainAndDrySpells(t *testing.T) {
	t.Parallel()
	for _, step := range []time.Duration{5 * time.Minute, usualStep, time.Hour} {
		for _, total := range []bool{false, true} {
			b := newSimulation(t, Settings{})
			b.step = step
			today := 0.0
			gauge := func(amount source) source {
				return func(hours float64) float64 {
					if !total || math.Mod(hours, 24) < step.Hours()/2 {
						today = 0
					}
					today += amount(hours)
					return math.Round(10*today) / 10
				}
			}
			rain, dry := gauge(showers(b)), gauge(steady(0))
			b.play(3, dry)
			b.play(90, rain)
			b.wantSignal(SignalRain)
			b.wantAtMost(1)
			b.play(30, dry)
			b.play(20, rain)
			b.wantAtMost(0)
			if !total {
				b.play(5, steady(1.2))
				b.firstIncident() // no rain is so even for so long
			}
		}
	}
}

func TestLevelsAreNotMistaken(t *testing.T) {
	t.Parallel()
	for name, level := range map[string]func(b *simulation, hours float64) float64{
		"a steady rise in spring": func(b *simulation, hours float64) float64 {
			return b.river()*math.Max(0, 1-hours/240) + math.Max(0, hours-240)/50 + 20
		},
		"between 0 and 360": func(b *simulation, hours float64) float64 { return 180 + 175*math.Sin(hours/2) + b.random.Float64() },
		"flicker":           func(b *simulation, _ float64) float64 { return 7.1 + 0.1*float64(b.random.IntN(2)) },
		"flicker at zero":   func(b *simulation, _ float64) float64 { return 0.1 * float64(b.random.IntN(2)) },
		"a stepped release": func(_ *simulation, hours float64) float64 { return []float64{80, 200, 200, 120, 80}[int(hours/30)%5] },
		"a fault at a second level": func(b *simulation, hours float64) float64 {
			return b.river() * []float64{1, 1, 1, 1, 1, 1, 0, 1, 0.3, 1, 0, 1}[int(hours/72)%12]
		},
		"daily spikes": func(b *simulation, hours float64) float64 {
			if math.Mod(hours, 24) == 3 {
				return 900
			}
			return b.river()
		},
		"sunshine":   func(_ *simulation, hours float64) float64 { return math.Max(0, 800*math.Sin(hours*math.Pi/12)) },
		"a wet well": func(b *simulation, hours float64) float64 { return 1 + math.Mod(hours, 5)/5 + 0.001*b.random.Float64() },
	} {
		t.Run(name, func(t *testing.T) {
			b := newSimulation(t, Settings{Detectors: []string{}})
			for day := 0; day < 40 && !t.Failed(); day++ {
				b.play(1, func(hours float64) float64 { return level(b, hours) })
				b.wantSignal(SignalLevel)
			}
		})
	}
}

func TestWrongGuessCorrectsItself(t *testing.T) {
	t.Parallel()
	// A reservoir that has been filling since its first reading.
	b := newSimulation(t, Settings{})
	filling := func(hours float64) float64 { return 50 + 8*math.Sin(hours/80) + 0.001*b.random.NormFloat64() }
	b.play(3, filling)
	b.wantSignal(SignalCounter)
	b.play(3, filling)
	b.wantSignal(SignalLevel)
	b.wantAtMost(0)
	b.send(70)
	b.play(0.1, filling)
	b.only(KindOutlier)

	// A pump whose meter is moved to a main that always flows.
	p := pumpedTank{simulation: newSimulation(t, Settings{}), level: 3}
	p.play(20, p.flow)
	p.out.Reset()
	main := func(float64) float64 { return 200 + p.river() }
	p.play(8, main)
	p.wantSignal(SignalLevel)
	p.wantAtMost(1) // the move itself
	p.play(0.1, steady(0))
	p.firstIncident()
}

func TestSettingOverridesTheReadings(t *testing.T) {
	t.Parallel()
	m := meter{simulation: newSimulation(t, Settings{Signal: SignalLevel}), total: 50000}
	m.play(10, m.read)
	m.wantSignal(SignalLevel)
	m.firstIncident() // the wrap

	// A pressure of 2 or 5 bar does not rest at zero, and so is not recognised.
	p := pumpedTank{simulation: newSimulation(t, Settings{Signal: SignalState}), level: 3}
	p.play(30, func(hours float64) float64 { return 2 + 3*p.state(hours) + 0.02*p.random.NormFloat64() })
	p.wantAtMost(1)
	p.play(1, func(float64) float64 { return 2 + 0.02*p.random.NormFloat64() })
	if d := p.only(KindFlatline).first; d.Detail != "low" {
		t.Errorf("the pressure stays low: %+v", d)
	}
	if (Settings{Signal: "pump"}).Validate() == nil {
		t.Error("an unknown kind is valid")
	}
}

// kindsOfSignal returns a source of each kind.
func kindsOfSignal(b *simulation) map[Signal]source {
	m, p := &meter{simulation: b, total: 50000}, &pumpedTank{simulation: b, level: 3}
	return map[Signal]source{SignalCounter: m.read, SignalState: p.flow, SignalAngle: wind(b.random, 0), SignalRain: showers(b)}
}

func TestEveryKindSurvivesStorageAndDisorder(t *testing.T) {
	t.Parallel()
	for _, kind := range signals[SignalCounter.kind():] {
		t.Run(string(kind), func(t *testing.T) {
			b, twin := newSimulation(t, Settings{}), newSimulation(t, Settings{})
			next := kindsOfSignal(b)[kind]
			for i := range 40 * perDay {
				value := next(b.hours())
				b.send(value)
				twin.send(value)
				if i%97 != 50 {
					continue
				}
				twin.at(twin.now.Add(1000*oneDay), "level", 7) // a stray, which the next reading takes back
				b.at(b.now.Add(1000*oneDay), "level", 7)
				stored, _ := twin.station.AppendBinary(nil)
				twin.station = newSimulation(t, Settings{}).station
				if err := twin.station.UnmarshalBinary(stored); err != nil {
					t.Fatal(err)
				}
			}
			want, _ := b.station.AppendBinary(nil)
			if got, _ := twin.station.AppendBinary(nil); !bytes.Equal(got, want) {
				t.Error("the state depends on restarts")
			}
			b.wantSignal(kind)
			b.wantAtMost(2)

			b.out.Reset()
			value := next(b.hours())
			b.send(value, next(b.hours()))
			if again, other := b.at(b.now.Add(-b.step), "level", value), b.at(b.now.Add(-b.step), "level", value+1); again != Duplicate || other != Conflict {
				t.Errorf("a repeat is %v and a revision %v", again, other)
			}
		})
	}
}

func TestHistoryShowsTheKind(t *testing.T) {
	t.Parallel()
	record := meter{simulation: newSimulation(t, Settings{}), total: 50000}
	var past []Reading
	for range 20 * perDay {
		record.now = record.now.Add(record.step)
		past = append(past, Reading{Time: record.now, Value: record.read(record.hours())})
	}
	record.play(0.1, record.read)
	for _, r := range past {
		record.at(r.Time, "level", r.Value)
	}
	record.wantSignal(SignalCounter)
	record.play(10, record.read)
	record.wantAtMost(0)
}

func TestLimitsApplyToTheReadingsAsSent(t *testing.T) {
	t.Parallel()
	high := 60000.0
	m := meter{simulation: newSimulation(t, Settings{Limits: Range{High: &high}}), total: 50000}
	m.play(5, m.read)
	if d := m.only(KindRange).first; d.To <= high || d.Signal != "" || m.out.Grades[0].Reading.Value != d.To {
		t.Errorf("the breach is %+v, and its flag %+v", d, m.out.Grades[0])
	}
}

func TestEveryKindSurvivesAClockPutRight(t *testing.T) {
	t.Parallel()
	for _, kind := range signals[SignalCounter.kind():] {
		b := newSimulation(t, Settings{})
		next := kindsOfSignal(b)[kind]
		b.play(30, next)
		b.out.Reset()
		for i := range 3 * perDay {
			value, fast := next(b.hours()), time.Duration(0)
			if b.now = b.now.Add(b.step); i < perDay {
				fast = time.Hour
			}
			b.station.Receive(Reading{Variable: "level", Time: b.now.Add(fast), Value: value}, b.now, &b.out)
		}
		if b.wantSignal(kind); len(b.out.Retracted) == 0 && kind != SignalRain { // whose zeros are repeats
			t.Errorf("%s: nothing was retracted", kind)
		}
		b.wantAtMost(1) // the daily cycle was an hour out
	}
}
