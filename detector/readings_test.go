package detector

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"
)

// The cases in this file are kinds of input that have broken similar tools.

func TestReadingsBesideAGapAreNeitherFlatNorMissing(t *testing.T) {
	b, gap := newSimulation(t, Settings{}), math.NaN()
	for range 500 {
		b.send(float64(1 + b.random.IntN(9)))
	}
	first := b.now.Add(b.step)
	b.send(1, 2, 3, gap, gap, gap, gap, gap, 9)
	want := []Flag{Pass, Pass, Pass, Missing, Missing, Missing, Missing, Missing, Pass}
	if got := b.flagsSince(first); !slices.Equal(got, want) {
		t.Errorf("flags %v, want %v", got, want)
	}
}

func TestAJumpIsSeenAcrossAGap(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.repeat(1, 200)
	first := b.now.Add(b.step)
	b.send(1, 1, math.NaN(), 100)
	if got, want := b.flagsSince(first), []Flag{Pass, Pass, Missing, Suspect}; !slices.Equal(got, want) {
		t.Errorf("flags %v, want %v", got, want)
	}
}

func TestASpikeIsOneFlaggedReading(t *testing.T) {
	for name, noise := range map[string]float64{"constant": 0, "noisy": 0.05} {
		t.Run(name, func(t *testing.T) {
			b := newSimulation(t, Settings{})
			for range 1000 {
				b.send(1 + noise*b.random.NormFloat64())
			}
			b.out.Reset()
			first := b.now.Add(b.step)
			b.send(1, 1, 1, 50, 1, 1, 1)
			if got, want := b.flagsSince(first), []Flag{Pass, Pass, Pass, Fail, Pass, Pass, Pass}; !slices.Equal(got, want) {
				t.Errorf("flags %v, want %v", got, want)
			}
			announced := slices.IndexFunc(b.out.Grades, func(g Grade) bool { return !g.Final })
			if announced < 0 || b.out.Grades[announced].Reading.Value != 50 {
				t.Error("the spike got no provisional grade")
			}
			for _, grade := range b.out.Grades {
				if spike := grade.Reading.Value == 50; spike != (grade.OutlierScore > math.Ln2) {
					t.Errorf("%g has an outlier score of %g", grade.Reading.Value, grade.OutlierScore)
				}
			}
			if d := b.only(KindOutlier).first; d.To != 50 || !d.Onset.Equal(first.Add(3*b.step)) {
				t.Errorf("got %+v", d)
			}
		})
	}
}

func TestConstantSeriesRaiseNothing(t *testing.T) {
	for _, value := range []float64{0, 7.2, -1500, 1e29, 1e-300} {
		b := newSimulation(t, Settings{})
		b.repeat(value, 40*perDay)
		if incidents := b.incidents(); len(incidents) > 0 {
			t.Errorf("a constant %g raised %+v", value, incidents)
		}
		for i, grade := range b.out.Grades {
			if i > 30 && (grade.Flag != Pass || grade.OutlierScore != 0) {
				t.Fatalf("a constant %g got %+v", value, grade)
			}
		}
	}
}

func TestAStepIsOneIncidentThatEndsOnceLearned(t *testing.T) {
	b := warmSimulation(t, Settings{})
	onset := b.run(10*perDay, plus(3))
	s := b.only(KindShift)
	within(t, "the size", s.first.To-s.first.From, 3, 0.3)
	if !s.first.Onset.Equal(onset) || s.first.Time.Sub(onset) > time.Hour || s.last.Active || !s.last.Learned {
		t.Errorf("a step at %v gave %+v", onset, s)
	}
}

func TestTheFallIsFoundAsWellAsTheRise(t *testing.T) {
	b := newSimulation(t, Settings{})
	for _, stretch := range []struct{ mean, days float64 }{{0, 20}, {5, 15}, {-3, 3}} {
		for range int(stretch.days * perDay) {
			b.send(stretch.mean + 0.5*b.random.NormFloat64())
		}
	}
	incidents := b.incidents()
	if len(incidents) != 2 {
		t.Fatalf("got %+v", incidents)
	}
	within(t, "the rise", incidents[0].first.To-incidents[0].first.From, 5, 1.2)
	within(t, "the fall", incidents[1].first.To-incidents[1].first.From, -8, 1.2)
}

func TestAChangeOfCadenceRaisesNothingAndKeepsWatching(t *testing.T) {
	for _, step := range []time.Duration{time.Minute, time.Hour} {
		b := warmSimulation(t, Settings{})
		b.step = step
		b.run(int(5*oneDay/step), nil)
		if incidents := b.incidents(); len(incidents) > 0 {
			t.Errorf("readings every %v raised %+v", step, incidents)
		}
		if got := b.station.Status()[0]; got.Cadence != step || got.Budget != 30*oneDay {
			t.Errorf("got %+v", got)
		}
		b.run(10, plus(5))
		b.only(KindShift)
	}
}

func TestReadingsSentTwiceChangeNothing(t *testing.T) {
	once, twice := warmSimulation(t, Settings{}), warmSimulation(t, Settings{})
	start := twice.now
	once.run(200, plus(3))
	for range 200 {
		value := twice.river() + 3
		twice.send(value)
		if got := twice.at(twice.now, "level", value); got != Duplicate {
			t.Fatalf("a repeat was %v", got)
		}
	}
	if len(once.out.Decisions) == 0 || !reflect.DeepEqual(once.out.Decisions, twice.out.Decisions) {
		t.Errorf("once: %+v\ntwice: %+v", once.out.Decisions, twice.out.Decisions)
	}
	for moment, want := range map[time.Time]Admission{
		twice.now: Conflict, twice.now.Add(-time.Hour): Conflict,
		start.Add(-20 * oneDay): Duplicate, start.Add(time.Minute): Late, start.Add(-100 * oneDay): Late,
	} {
		if got := twice.at(moment, "level", -1); got != want {
			t.Errorf("a reading %v old was %v, want %v", twice.now.Sub(moment), got, want)
		}
	}
}

func TestAMisdatedReadingIsTakenBack(t *testing.T) {
	clean, b := warmSimulation(t, Settings{}), warmSimulation(t, Settings{})
	wrong := b.now.AddDate(1, 0, 0)
	b.at(wrong, "level", 99)
	clean.run(100, plus(3))
	b.run(100, plus(3))
	if len(b.out.Retracted) != 1 || !b.out.Retracted[0].Time.Equal(wrong) {
		t.Errorf("retracted %+v", b.out.Retracted)
	}
	if got, want := b.only(KindShift).first, clean.only(KindShift).first; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestDecadesOfSilenceCostNothing(t *testing.T) {
	b := newSimulation(t, Settings{})
	today := b.now
	b.at(time.Date(1961, 1, 1, 0, 0, 0, 0, time.UTC), "level", 4)
	b.run(10*perDay, nil)
	b.now = today.AddDate(60, 0, 0)
	b.run(2*perDay, plus(20))
	if status := b.station.Status()[0]; status.Cadence != usualStep || status.Watched > 13*oneDay || len(b.incidents()) > 0 {
		t.Errorf("got %+v and %+v", status, b.incidents())
	}
}

func TestAChangeOfUnitIsNoShift(t *testing.T) {
	b := newSimulation(t, Settings{})
	b.unit = "ft"
	b.run(20*perDay, nil)
	b.unit = "m"
	b.run(10*perDay, func(_ int, feet float64) float64 { return feet * 0.3048 })
	if s := b.only(KindRange); s.first.Topic != TopicUnit || s.first.Detail != "ft" || s.first.Unit != "m" || s.last.Active {
		t.Errorf("got %+v", s)
	}
}

func TestASensorThatSendsOnlyMissingValuesIsStale(t *testing.T) {
	b := warmSimulation(t, Settings{})
	onset := b.run(20, func(int, float64) float64 { return math.NaN() })
	b.run(perDay, nil)
	if s := b.only(KindStale); !s.first.Onset.Equal(onset) || s.last.Active {
		t.Errorf("got %+v", s)
	}
}

func TestAValueThatHoversAroundALimitIsOneIncident(t *testing.T) {
	b := newSimulation(t, Settings{Limits: Range{Low: new(0.2), High: new(4.0)}})
	b.send(3.9, 4.05)
	if d := b.only(KindRange).first; d.Severity != Critical || d.From != 4 || d.To != 4.05 {
		t.Errorf("the second reading gave %+v", d)
	}
	for i := range 500 {
		b.send(4 + 0.1*math.Sin(float64(i)/3) + 0.03*b.random.NormFloat64())
	}
	b.send(3.6, 3.4, 3.3, 3.2)
	if b.only(KindRange).last.Active {
		t.Error("the incident did not end")
	}
}

func TestAJumpPastALimitPagesOnce(t *testing.T) {
	b := warmSimulation(t, Settings{Limits: Range{High: new(14.0)}})
	b.run(20, plus(10))
	b.run(3*perDay, nil)
	if b.only(KindRange).last.Active {
		t.Error("the incident did not end")
	}
}

func TestImpossibleValuesFailAndAreNotLearned(t *testing.T) {
	b := warmSimulation(t, Settings{SensorRange: Range{Low: new(0.0), High: new(50.0)}})
	first := b.run(2, func(int, float64) float64 { return 6553.5 })
	b.run(perDay, nil)
	if flags := b.flagsSince(first); !slices.Equal(flags[:4], []Flag{Fail, Fail, Pass, Pass}) {
		t.Errorf("flags %v", flags[:4])
	}
	if d := b.only(KindRange).first; d.Cause != CauseSensor {
		t.Errorf("got %+v", d)
	}
}
