package detector

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"
)

func (b *simulation) readingsIn(span time.Duration) int { return int(span / b.step) }

func (b *simulation) latest() float64 { return b.station.Status()[0].Value }

// stuckSince returns when the open incident on the series' behaviour was found to be a flat line. There must be one.
func (b *simulation) stuckSince() (found time.Time) {
	b.t.Helper()
	for _, d := range b.out.Decisions {
		switch {
		case d.Topic != TopicBehaviour:
		case !d.Active || d.Kind != KindFlatline:
			found = time.Time{}
		case found.IsZero():
			found = d.Time
		}
	}
	if found.IsZero() {
		b.t.Fatalf("no flat line is open: %+v", b.out.Decisions)
	}
	return found
}

// expectFreeze holds the sensor at a value, which must give an incident in time, and flags and no ending from then on.
// It calls daily, if there is one, after each day's readings.
func (b *simulation) expectFreeze(value float64, span, soon time.Duration, daily func()) {
	b.t.Helper()
	began := b.now
	for b.now.Sub(began) < span {
		if b.repeat(value, max(b.readingsIn(oneDay), 1)); daily != nil {
			daily()
		}
	}
	found := b.stuckSince()
	if found.Sub(began) > soon {
		b.t.Errorf("the freeze was found after %v, want at most %v", found.Sub(began), soon)
	}
	if flags := b.flagsSince(found); slices.ContainsFunc(flags, func(f Flag) bool { return f != Fail && f != Missing }) {
		b.t.Errorf("not every reading of the freeze failed")
	}
}

// expectThaw lets the river go on, which must end the flat line at once and raise nothing else.
func (b *simulation) expectThaw() {
	b.t.Helper()
	b.out.Reset()
	first := b.run(max(b.readingsIn(2*oneDay), 30), nil)
	decisions := slices.DeleteFunc(b.out.Decisions, func(d Decision) bool { return d.Topic != TopicBehaviour })
	if len(decisions) != 1 || decisions[0].Active || decisions[0].Learned || decisions[0].Time.Sub(first) > b.step {
		b.t.Errorf("want only a recovery at %v, got %+v", first, decisions)
	}
	b.out.Reset()
}

func TestAFreezeStaysOpenUntilTheSensorMoves(t *testing.T) {
	t.Parallel()
	low := 0.2
	for name, c := range map[string]struct {
		settings Settings
		lead     func(b *simulation) float64 // what comes before, and the frozen value
		daily    func(b *simulation)
	}{
		"at its last value": {lead: (*simulation).latest},
		"at zero":           {lead: func(*simulation) float64 { return 0 }},
		"at full scale":     {lead: func(*simulation) float64 { return 4095 }},
		"beyond a limit":    {settings: Settings{Limits: Range{Low: &low}}, lead: func(*simulation) float64 { return 0 }},
		"after a fade to zero": {lead: func(b *simulation) float64 {
			b.run(20, func(i int, v float64) float64 { return math.Round(100*v*math.Pow(0.7, float64(i))) / 100 })
			return 0
		}},
		"at zero, which the series often passes": {lead: func(b *simulation) float64 {
			b.run(20*perDay+48, plus(-10))
			return 0
		}},
		"during a shift":        {lead: func(b *simulation) float64 { b.run(20, plus(3)); return b.latest() }},
		"after a learned shift": {lead: func(b *simulation) float64 { b.run(56, plus(3)); return b.latest() }},
		"during a drift": {lead: func(b *simulation) float64 {
			b.run(3*perDay, func(i int, v float64) float64 { return v + 0.03*float64(i) })
			return b.latest()
		}},
		"after an accept": {lead: func(b *simulation) float64 { b.station.Accept("", b.now, &b.out); return b.latest() }},
		"with gaps, missing values and restarts": {lead: (*simulation).latest, daily: func(b *simulation) {
			b.repeat(math.NaN(), 20)
			b.restart()
			b.now = b.now.Add(30 * time.Hour)
		}},
		"with a change of cadence": {lead: (*simulation).latest, daily: func(b *simulation) { b.step = time.Hour }},
	} {
		t.Run(name, func(t *testing.T) {
			b := warmSimulation(t, c.settings)
			b.expectFreeze(c.lead(b), 34*oneDay, 7*time.Hour, func() {
				if c.daily != nil {
					c.daily(b)
				}
			})
			b.expectThaw()
		})
	}
}

func TestFreezesDoNotTeachTheSeries(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ step, learn, span, soon time.Duration }{
		{time.Minute, 10 * oneDay, 5 * oneDay, 2 * time.Hour},
		{usualStep, 30 * oneDay, 20 * oneDay, 7 * time.Hour},
		{time.Hour, 60 * oneDay, 34 * oneDay, 14 * time.Hour},
		{oneDay, 700 * oneDay, 200 * oneDay, 24 * oneDay}, // after two freezes, it may as well be a series that rests
	} {
		t.Run(fmt.Sprint(c.step), func(t *testing.T) {
			b := newSimulation(t, Settings{})
			b.step = c.step
			b.run(b.readingsIn(c.learn), nil)
			for range 3 {
				b.out.Reset()
				b.expectFreeze(b.latest(), c.span, c.soon, nil)
				b.expectThaw()
			}
			b.run(48, nil)
			b.out.Reset()
			b.run(12, plus(6))
			b.only(KindShift)
		})
	}
}

func TestAFreezeThatFlickersStaysOpenAndARecessionIsNone(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.run(20*perDay, func(i int, _ float64) float64 { return 7 + 0.0001*float64(i%2) })
	b.stuckSince()

	b = warmSimulation(t, Settings{})
	b.run(20*perDay, func(i int, _ float64) float64 { return 7 - 0.00001*float64(i) })
	if all := b.incidents(); all[len(all)-1].last.Active {
		t.Errorf("a recession has left an incident open: %+v", all)
	}
}

func TestAnAcceptedFreezeStaysClosed(t *testing.T) {
	for _, after := range []int{16, 5 * perDay} {
		b := warmSimulation(t, Settings{})
		b.repeat(0, after)
		b.stuckSince()
		b.station.Accept("level", b.now, &b.out)
		b.restart()
		b.repeat(0, 30*perDay)
		if in := b.only(KindShift); in.last.Active || !in.last.Learned {
			t.Errorf("after an accept: %+v", in)
		}
		b.run(3*perDay, nil)
		b.expectFreeze(0, 10*oneDay, 7*time.Hour, nil)
	}
}

func TestASensorThatIsStillFrozenAfterMaintenanceIsReportedAgain(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.repeat(0, 2*perDay)
	b.now = b.now.Add(b.step)
	b.station.Observe(Reading{Station: "weir", Variable: "level", Time: b.now, Maintenance: true}, &b.out)
	b.out.Reset()
	b.expectFreeze(0, 10*oneDay, time.Hour, nil)
}

func TestAFreezeThatEndsAtAnUnbelievableLevelRaisesAShift(t *testing.T) {
	b := warmSimulation(t, Settings{})
	b.repeat(b.latest(), 30)
	b.run(12, plus(100))
	if all := b.incidents(); len(all) != 2 || all[1].first.Kind != KindShift {
		t.Errorf("want a flat line and a shift, got %+v", all)
	}
}

func TestSeriesThatRestByNatureKeepNoIncidentOpen(t *testing.T) {
	t.Parallel()
	for name, past := range map[string]func(b *simulation) (rest float64){
		"a stream that dries up": func(b *simulation) float64 {
			b.run(30*perDay, nil)
			b.run(20*perDay, func(i int, v float64) float64 { return math.Round(100*v*math.Exp(-float64(i)/200)) / 100 })
			return 0
		},
		"rain": func(b *simulation) float64 {
			for range 15 {
				b.repeat(0, b.random.IntN(5*perDay))
				b.run(20, func(int, float64) float64 { return 0.2 * float64(b.random.IntN(6)) })
			}
			return 0
		},
		"a standby pump": func(b *simulation) float64 {
			for range 15 {
				b.repeat(0, 7*perDay)
				b.run(12, plus(40))
			}
			return 0
		},
		"a dam's release": func(b *simulation) float64 {
			for i := range 20 {
				b.run(8, nil)
				b.repeat(float64(i), (2+i)*perDay)
			}
			return 25
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newSimulation(t, Settings{})
			b.repeat(past(b), 70*perDay)
			for _, in := range b.incidents() {
				if in.last.Active {
					t.Errorf("an incident is still open: %+v", in)
				}
			}
		})
	}
}

func TestAFewHoursAtOneValueBeyondALimitAreNotBlamedOnTheSensor(t *testing.T) {
	low := 5.0
	b := warmSimulation(t, Settings{Limits: Range{Low: &low}})
	b.repeat(0.02, 20)
	b.only(KindRange)
}
