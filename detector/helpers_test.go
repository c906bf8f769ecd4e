package detector

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const (
	usualStep = 15 * time.Minute
	oneDay    = 24 * time.Hour
	perDay    = 96
)

// A simulation feeds simulated readings to one station, and keeps all that comes out.
type simulation struct {
	t       testing.TB
	station *Station
	random  *rand.Rand
	now     time.Time
	step    time.Duration
	unit    string
	wander  float64
	out     Output
}

func newSimulation(t testing.TB, settings Settings) *simulation {
	t.Helper()
	if err := settings.Validate(); err != nil {
		t.Fatal(err)
	}
	return &simulation{
		t: t, station: NewStation("weir", func(string) Settings { return settings }),
		random: rand.New(rand.NewPCG(7, 7)), now: time.Date(2021, 3, 1, 0, 0, 0, 0, time.UTC), step: usualStep,
	}
}

// warmSimulation has seen 30 days of the river, and forgotten what came of them.
func warmSimulation(t testing.TB, settings Settings) *simulation {
	t.Helper()
	b := newSimulation(t, settings)
	b.run(30*perDay, nil)
	b.out.Reset()
	return b
}

func (b *simulation) at(moment time.Time, variable string, value float64) Admission {
	return b.station.Observe(Reading{Station: "weir", Variable: variable, Time: moment, Value: value, Unit: b.unit}, &b.out)
}

// send moves the clock on and sends each value in turn.
func (b *simulation) send(values ...float64) {
	b.t.Helper()
	for _, value := range values {
		b.now = b.now.Add(b.step)
		if got := b.at(b.now, "level", value); got != Accepted {
			b.t.Fatalf("the reading at %v was not accepted: %v", b.now, got)
		}
	}
}

func (b *simulation) repeat(value float64, count int) {
	b.t.Helper()
	for range count {
		b.send(value)
	}
}

// river is the next value of a level near 10 with a daily cycle of ±1, slow
// wandering with an SD of 0.3, noise with an SD of 0.03 and a resolution of 0.01.
func (b *simulation) river() float64 {
	keep := math.Exp(-b.step.Hours() / 48)
	b.wander = keep*b.wander + 0.3*math.Sqrt(1-keep*keep)*b.random.NormFloat64()
	cycle := math.Sin(2 * math.Pi * float64(b.now.Add(b.step).Unix()%86400) / 86400)
	return math.Round(100*(10+cycle+b.wander+0.03*b.random.NormFloat64())) / 100
}

// run sends count readings of the river, each through fault if there is one. It returns the time of the first.
func (b *simulation) run(count int, fault func(i int, value float64) float64) time.Time {
	b.t.Helper()
	first := b.now.Add(b.step)
	for i := range count {
		value := b.river()
		if fault != nil {
			value = fault(i, value)
		}
		b.send(value)
	}
	return first
}

func plus(offset float64) func(int, float64) float64 {
	return func(_ int, value float64) float64 { return value + offset }
}

// incidentEnds are an incident's first and last decision. The last is active while it is open.
type incidentEnds struct{ first, last Decision }

func (b *simulation) incidents() []incidentEnds {
	b.t.Helper()
	var incidents []incidentEnds
	open := map[[2]string]int{}
	for _, d := range b.out.Decisions {
		if sum := d.From + d.To; math.IsNaN(sum) || math.IsInf(sum, 0) || d.Onset.After(d.Time) {
			b.t.Fatalf("a decision breaks its contract: %+v", d)
		}
		key := [2]string{string(d.Topic), d.Variable}
		i, known := open[key]
		if !known {
			if !d.Active {
				b.t.Fatalf("an incident ended that had not begun: %+v", d)
			}
			i, open[key] = len(incidents), len(incidents)
			incidents = append(incidents, incidentEnds{first: d})
		}
		if incidents[i].last = d; !d.Active {
			delete(open, key)
		}
	}
	return incidents
}

// only returns the one incident that there must be.
func (b *simulation) only(kind Kind) incidentEnds {
	b.t.Helper()
	incidents := b.incidents()
	if len(incidents) != 1 || incidents[0].first.Kind != kind {
		b.t.Fatalf("want one %s incident, got %+v", kind, incidents)
	}
	return incidents[0]
}

// flagsSince settles every reading, and returns the final flags from the given time on.
func (b *simulation) flagsSince(first time.Time) []Flag {
	b.station.Finish(&b.out)
	var flags []Flag
	for _, grade := range b.out.Grades {
		if grade.Final && !grade.Reading.Time.Before(first) {
			flags = append(flags, grade.Flag)
		}
	}
	return flags
}

func within(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}
