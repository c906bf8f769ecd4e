package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/lab/scramble"
)

const (
	lowChlorine, highChlorine = 0.2, 4
	chlorineConfig            = `series: [{match: "*/chlorine", limits: {low: 0.2, high: 4}}]`
)

// scrambledChlorine is a simulated record that now and then breaks a limit, as it arrives through faulty
// telemetry. In half of them, the host's clock is set back on the way.
func scrambledChlorine(seed uint64) []Observation {
	random := rand.New(rand.NewPCG(seed, 13))
	beyond := func() float64 {
		if random.IntN(4) == 0 {
			return highChlorine + random.Float64()
		}
		return lowChlorine * random.Float64()
	}
	var record []ingest.Observation
	var breaking [2]int // readings to go
	for step := range 600 {
		for i := range breaking {
			o := ingest.Observation{Station: fmt.Sprint("works", i), Variable: "chlorine", Time: start.Add(time.Duration(step) * quarter), Value: 0.8 + 0.02*random.NormFloat64()}
			if random.IntN(40) == 0 {
				breaking[i] = 1 + random.IntN(6)
			}
			if breaking[i]--; breaking[i] >= 0 {
				o.Value = beyond()
			} else if random.IntN(100) == 0 {
				o.Value = math.NaN()
			}
			record = append(record, o)
		}
	}
	revise := func(ingest.Observation) float64 { return []float64{beyond(), beyond(), 0.8}[random.IntN(3)] }
	arrivals := scramble.Record(record, scramble.Options{Random: random, Every: 20, Revise: revise})
	stepAt, step := random.IntN(2*len(arrivals)), []time.Duration{time.Hour, 48 * time.Hour}[random.IntN(2)]
	observations := make([]Observation, len(arrivals))
	for i, a := range arrivals {
		if i >= stepAt {
			a.Arrived = a.Arrived.Add(-step)
		}
		observations[i] = Observation{Reading: detector.Reading{Station: a.Station, Variable: a.Variable, Time: a.Time, Value: a.Value}, Stored: a.Arrived}
	}
	return observations
}

// calmAfter returns readings of both stations that are inside the limits, and are dated as they arrive.
func calmAfter(earlier []Observation, steps int) (calm []Observation) {
	resumed := earlier[len(earlier)-1].Stored.Sub(start)
	for step := range steps {
		for _, station := range []string{"works0", "works1"} {
			calm = append(calm, live(station, "chlorine", resumed+time.Duration(step+1)*quarter, 0.8+0.0001*float64(step+1)))
		}
	}
	return calm
}

// limitIncidents returns the latest event of each incident about limits.
func limitIncidents(t *testing.T, events []alerts.Event) (latest []alerts.Event) {
	t.Helper()
	for _, e := range events {
		switch i := slices.IndexFunc(latest, func(other alerts.Event) bool { return other.ID == e.ID }); {
		case e.Topic == detector.TopicRelearning:
			t.Fatalf("the order of the readings spoiled what was learned: %+v", e)
		case e.Topic != detector.TopicLimits:
		case i < 0 && e.State == alerts.Firing:
			latest = append(latest, e)
		case i >= 0 && latest[i].State == alerts.Firing:
			latest[i] = e
		default:
			t.Fatalf("an event follows the end of its incident, or ends one that never fired: %+v", e)
		}
	}
	return latest
}

func TestEveryReadingBeyondALimitLiesInAnIncidentHoweverItArrives(t *testing.T) {
	for seed := range uint64(100) {
		observations := scrambledChlorine(seed)
		observations = append(observations, calmAfter(observations, 60)...)
		h := newHost(t, chlorineConfig, Options{})
		var events []alerts.Event
		// A reading that is retracted had a wrong date. It lies in the incident that was open when it came.
		duringIncident, retracted := map[detector.Reading]bool{}, map[detector.Reading]bool{}
		for _, o := range observations {
			result := h.feed(o)
			events = append(events, result.Events...)
			for _, r := range result.Rejections {
				retracted[r.Reading] = retracted[r.Reading] || r.Retracted
			}
			duringIncident[o.Reading] = slices.ContainsFunc(h.Open(), func(e alerts.Event) bool { return e.Station == o.Station && e.Topic == detector.TopicLimits })
		}
		incidents := limitIncidents(t, events)
		broken := func(o Observation) bool { return o.Value < lowChlorine || o.Value > highChlorine }
		within := func(o Observation, e alerts.Event) bool {
			return o.Station == e.Station && !o.Time.Before(e.Onset) && e.State == alerts.Resolved && !o.Time.After(e.Time)
		}
		for i, o := range observations {
			reported := retracted[o.Reading] && duringIncident[o.Reading] || slices.ContainsFunc(incidents, func(e alerts.Event) bool { return within(o, e) })
			if broken(o) && !reported {
				t.Fatalf("seed %d: reading %d is in no incident: %+v", seed, i, o)
			}
		}
		for _, e := range incidents {
			if !slices.ContainsFunc(observations, func(o Observation) bool { return broken(o) && o.Station == e.Station && o.Time.Equal(e.Onset) }) {
				t.Fatalf("seed %d: no reading beyond a limit begins %+v", seed, e)
			}
		}
	}
}

func TestAScrambledRecordGivesTheSameWhateverTheBatchesAndCrashes(t *testing.T) {
	for seed := range uint64(20) {
		observations, random := scrambledChlorine(seed), rand.New(rand.NewPCG(seed, 14))
		want, got := transcript{findings: map[string]int{}}, transcript{findings: map[string]int{}}
		want.add(newHost(t, chlorineConfig, Options{Grades: FinalGrades}).feed(observations...))
		h := newHost(t, chlorineConfig, Options{Grades: FinalGrades})
		for batch := range slices.Chunk(observations, 1+random.IntN(20)) {
			h.budget = random.IntN(2)
			if got.add(h.feed(batch...)); random.IntN(3) == 0 {
				h.crash()
			}
		}
		sameList(t, "outcome", got.outcomes, want.outcomes)
		sameList(t, "event", got.events, want.events)
		sameList(t, "grade", got.grades, want.grades)
		sameList(t, "rejection", got.rejections, want.rejections)
	}
}

// Whatever came before, a reading that is dated as it arrives is used.
func TestNoScrambleLeavesASeriesBlind(t *testing.T) {
	for seed := range uint64(60) {
		observations := scrambledChlorine(seed)
		h := newHost(t, chlorineConfig, Options{})
		h.feed(observations...)
		for i, outcome := range h.feed(calmAfter(observations, 3*96)...).Outcomes {
			if outcome != Accepted {
				t.Fatalf("seed %d: rightly dated reading %d is %v", seed, i, outcome)
			}
		}
	}
}
