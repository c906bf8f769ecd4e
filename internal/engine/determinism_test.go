package engine

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// A schedule is everything about a run that must not affect its output.
type schedule struct {
	largestBatch, workers, budget int
	crashes                       int // about this many, at random commits
}

func (s schedule) run(t *testing.T, configText string, observations []Observation) *transcript {
	const tickEvery = 1500
	random := rand.New(rand.NewPCG(3, uint64(s.largestBatch)))
	h := newHost(t, configText, Options{Grades: FinalGrades, Workers: s.workers})
	h.budget = s.budget
	out := &transcript{findings: map[string]int{}}
	for stretch := range slices.Chunk(observations, tickEvery) {
		now := stretch[len(stretch)-1].Stored.Sub(start)
		for len(stretch) > 0 {
			n := min(len(stretch), 1+random.IntN(s.largestBatch))
			out.add(h.feed(stretch[:n]...))
			stretch = stretch[n:]
			if random.IntN(len(observations)) < n*s.crashes {
				h.crash()
			}
		}
		out.addEvents(h.tick(now, 0))
	}
	out.addEvents(h.Open())
	out.add(h.Finish())
	return out
}

func sameList[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s %d is\n%v\nwant\n%v", what, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d of %s, want %d", len(got), what, len(want))
	}
}

func TestOutputDependsOnlyOnTheObservations(t *testing.T) {
	observations := simulatedNetwork(2400)
	want := schedule{largestBatch: 1, workers: 1}.run(t, networkConfig, observations)

	// The comparison means something only if the record exercises the engine.
	events := strings.Join(want.events, "\n")
	for _, text := range []string{`"kind":"range"`, `"kind":"stale"`, `"state":"resolved"`, `"group":`, `"topic":"behaviour"`, `"topic":"unit"`} {
		if !strings.Contains(events, text) {
			t.Fatalf("no event has %s", text)
		}
	}
	for _, outcome := range []Outcome{Accepted, Duplicate, Conflict, Late, Rejected} {
		if !slices.Contains(want.outcomes, outcome) {
			t.Fatalf("no reading was %v", outcome)
		}
	}

	if !strings.Contains(strings.Join(want.rejections, "\n"), reasonRetracted) {
		t.Fatal("no reading was retracted")
	}
	expectUnderEverySchedule(t, networkConfig, observations, want)
}

func expectUnderEverySchedule(t *testing.T, configText string, observations []Observation, want *transcript) {
	for name, s := range map[string]schedule{
		"small batches":              {largestBatch: 20, workers: 1},
		"large batches":              {largestBatch: 5000, workers: 1},
		"two workers":                {largestBatch: 1000, workers: 2},
		"seven workers":              {largestBatch: 1000, workers: 7},
		"restarts from snapshots":    {largestBatch: 400, workers: 2, budget: math.MaxInt, crashes: 40},
		"restarts from the journal":  {largestBatch: 400, workers: 2, crashes: 4},
		"restarts during a rotation": {largestBatch: 400, workers: 3, budget: 1, crashes: 40},
	} {
		t.Run(name, func(t *testing.T) {
			got := s.run(t, configText, observations)
			sameList(t, "outcome", got.outcomes, want.outcomes)
			sameList(t, "event", got.events, want.events)
			sameList(t, "grade", got.grades, want.grades)
			sameList(t, "rejection", got.rejections, want.rejections)
			if !maps.Equal(got.findings, want.findings) {
				t.Errorf("findings are %v, want %v", got.findings, want.findings)
			}
		})
	}
}

func TestAStationIsIndependentOfTheOthers(t *testing.T) {
	eventsOf := func(observations []Observation) []string {
		var out transcript
		for _, event := range newHost(t, networkConfig, Options{}).feed(observations...).Events {
			if event.Station == "s0" {
				out.events = append(out.events, event.ID+event.Summary)
			}
		}
		return out.events
	}
	all := simulatedNetwork(1200)
	want := eventsOf(all)
	if len(want) == 0 {
		t.Fatal("the station raised nothing")
	}
	sameList(t, "event", eventsOf(slices.DeleteFunc(all, func(o Observation) bool { return o.Station != "s0" })), want)
}
