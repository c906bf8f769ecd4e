package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestEachObservationHasAnOutcome(t *testing.T) {
	changed := func(change func(*Observation)) Observation {
		o := live("a", "x", 2*time.Hour, 1)
		change(&o)
		return o
	}
	cases := []struct {
		observation Observation
		want        Outcome
		reason      string
	}{
		{live("a", "x", time.Hour, 1), Accepted, ""},
		{live("a", "x", time.Hour, 1), Duplicate, ""},
		{live("a", "x", time.Hour, 2), Conflict, ""},
		{changed(func(o *Observation) { o.Time = start.Add(time.Minute) }), Late, "older"},
		{changed(func(o *Observation) { o.Time = o.Time.AddDate(1, 0, 0) }), Rejected, "clock"},
		{changed(func(o *Observation) { o.Time = time.Time{} }), Rejected, "time"},
		{changed(func(o *Observation) { o.Value = math.Inf(-1) }), Rejected, "infinite"},
		{changed(func(o *Observation) { o.Station = "" }), Rejected, "empty"},
		{changed(func(o *Observation) { o.Variable = "\xff" }), Rejected, "UTF-8"},
		{live("a", "x", 2*time.Hour, 1), Accepted, ""},
		{changed(func(o *Observation) { o.Variable, o.Time = "y", o.Time.Add(24*time.Hour) }), Accepted, ""},
		{live("a", "z", 0, 1), Rejected, "capacity.variables_per_station"},
		{live("b", "x", 0, 1), Accepted, ""},
		{live("c", "x", 0, 1), Rejected, "capacity.series"},
		{live("b", "x", time.Hour, 1), Accepted, ""},
	}
	var batch []Observation
	for _, c := range cases {
		batch = append(batch, c.observation)
	}
	h := newHost(t, "capacity: {series: 3, variables_per_station: 2}", Options{})
	result := h.feed(batch...)
	reasons := make([]string, len(cases))
	for _, rejection := range result.Rejections {
		reasons[rejection.Index] = rejection.Reason
	}
	var counts [Rejected + 1]int
	for i, c := range cases {
		counts[c.want]++
		if result.Outcomes[i] != c.want || !strings.Contains(reasons[i], c.reason) || (reasons[i] == "") != (c.reason == "") {
			t.Errorf("observation %d is %v (%q), want %v (%q)", i, result.Outcomes[i], reasons[i], c.want, c.reason)
		}
	}
	if result.Counts != counts {
		t.Errorf("counts are %v, want %v", result.Counts, counts)
	}
	sameList(t, "changed entity", result.Changed, []string{"station/a", "station/b"})
	if totals := h.Totals(); totals.Stations != 2 || totals.Series != 3 {
		t.Errorf("totals are %+v, want 3 series at 2 stations", totals)
	}
}

func TestAMisdatedReadingInABacklogIsRetracted(t *testing.T) {
	h := newHost(t, "", Options{})
	backlog, _ := uploads(1, 20, quarter)
	for i := range backlog {
		backlog[i].Stored = start.AddDate(2, 0, 0)
	}
	backlog[10].Time = backlog[10].Time.AddDate(1, 0, 0)
	h.feed(backlog[:11]...)
	h.crash()
	result := h.feed(backlog[11:]...)
	if got := result.Rejections; len(got) != 1 || !got[0].Retracted || !got[0].Reading.Time.Equal(backlog[10].Time) || result.Counts[Accepted] != 9 {
		t.Errorf("got %+v and counts %v, want that reading retracted and the rest accepted", got, result.Counts)
	}
}

func TestBatchNumbersMustRise(t *testing.T) {
	h := newHost(t, "", Options{})
	h.feed(live("a", "x", 0, 1))
	if _, err := h.Process(Batch{Seq: h.Seq()}); err == nil {
		t.Error("a batch's number was used twice")
	}
}

func TestSentinelsBecomeMissing(t *testing.T) {
	h := newHost(t, `series: [{match: "logger/*", sentinels: [7999]}]`, Options{Grades: FinalGrades})
	var batch []Observation
	for _, station := range []string{"river", "logger"} {
		for i, value := range []float64{-9999, 7999, -1500} {
			batch = append(batch, live(station, "flow", time.Duration(i)*quarter, value))
		}
	}
	grades := slices.Clone(h.feed(batch...).Grades)
	grades = append(grades, h.Finish().Grades...)
	var missing []string
	for _, g := range grades {
		if g.Flag == detector.Missing {
			missing = append(missing, g.Reading.Station+g.Reading.Time.Format(" 15:04"))
		}
	}
	slices.Sort(missing)
	sameList(t, "missing reading", missing, []string{"logger 00:15", "river 00:00"})
	if len(grades) != len(batch) {
		t.Errorf("%d grades for %d readings", len(grades), len(batch))
	}
}

func TestAnnouncementsAreBadFlagsAndCorrections(t *testing.T) {
	for _, c := range []struct {
		grade detector.Grade
		want  bool
	}{
		{detector.Grade{Flag: detector.Suspect}, true},
		{detector.Grade{Flag: detector.Pass, Final: true}, false},
		{detector.Grade{Flag: detector.NotEvaluated, Final: true}, false},
		{detector.Grade{Flag: detector.Missing, Final: true}, true},
		{detector.Grade{Flag: detector.Fail, Final: true, Announced: detector.Fail}, false},
		{detector.Grade{Flag: detector.Fail, Final: true, Announced: detector.Suspect}, true},
		{detector.Grade{Flag: detector.Pass, Final: true, Announced: detector.Suspect}, true},
	} {
		if Announcements.include(&c.grade) != c.want || FinalGrades.include(&c.grade) != c.grade.Final || NoGrades.include(&c.grade) {
			t.Errorf("%+v is selected wrongly", c.grade)
		}
	}
}

// steady is a batch with one noisy reading of each series, which next moves on by a step.
type steady struct {
	batch  []Observation
	random *rand.Rand
}

func newSteady(stations, variables int) *steady {
	s := &steady{random: rand.New(rand.NewPCG(5, 6))}
	for i := range stations * variables {
		s.batch = append(s.batch, live(fmt.Sprint("s", i/variables), fmt.Sprint("v", i%variables), 0, 0))
	}
	return s
}

func (s *steady) next(e *Engine) {
	for i := range s.batch {
		o := &s.batch[i]
		o.Time, o.Stored, o.Value = o.Time.Add(quarter), o.Stored.Add(quarter), 10+s.random.Float64()
	}
	must(e.Process(Batch{Seq: e.Seq() + 1, Observations: s.batch}))
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	e := must(New(parsed(""), Options{Grades: FinalGrades, Journal: true}))
	s := newSteady(4, 3)
	for range 2000 {
		s.next(e)
	}
	// The mean is rounded down, which leaves room for the rare alert.
	if allocations := testing.AllocsPerRun(500, func() { s.next(e) }); allocations != 0 {
		t.Errorf("%v allocations for a batch of %d readings", allocations, len(s.batch))
	}
}

func BenchmarkProcess(b *testing.B) {
	e := must(New(parsed(""), Options{Grades: Announcements, Journal: true}))
	s := newSteady(200, 5)
	for range 200 {
		s.next(e)
	}
	b.ReportAllocs()
	for b.Loop() {
		s.next(e)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(s.batch)), "ns/reading")
}

func BenchmarkTick100000Series(b *testing.B) {
	e := must(New(parsed(""), Options{}))
	s := newSteady(100_000, 1)
	s.next(e)
	s.next(e)
	e.Tick(s.batch[0].Stored, start)
	for b.Loop() {
		e.Tick(s.batch[0].Stored, start)
	}
}
