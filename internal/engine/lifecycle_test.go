package engine

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// story gives events as "firing range a/x; ...".
func story(events []alerts.Event) string {
	var lines []string
	for _, e := range events {
		lines = append(lines, fmt.Sprint(e.State, " ", e.Kind, " ", strings.Join(e.Series, ",")))
	}
	return strings.Join(lines, "; ")
}

func expectStory(t testing.TB, events []alerts.Event, want string) {
	t.Helper()
	if got := story(events); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func window(station, variable string, from, to time.Duration) config.Window {
	return must(config.Window{Station: station, Variable: variable, Start: start.Add(from), End: start.Add(to), Source: config.FromAPI}.Checked())
}

func (h *host) addWindow(w config.Window) {
	if err := h.AddWindow(w, start); err != nil {
		h.Fatal(err)
	}
	h.commit()
}

// river feeds simulated readings of x every quarter hour, raised by offset, and returns the events.
func (h *host) river(from, to time.Duration, offset map[string]float64, stations ...string) []alerts.Event {
	var batch []Observation
	for after := from; after < to; after += quarter {
		for _, station := range stations {
			noise := rand.New(rand.NewPCG(uint64(after/quarter), uint64(station[0]))).NormFloat64()
			batch = append(batch, live(station, "x", after, 10+math.Sin(2*math.Pi*after.Hours()/24)+0.1*noise+offset[station]))
		}
	}
	return slices.Clone(h.feed(batch...).Events)
}

const (
	day         = 24 * time.Hour
	quietConfig = "defaults: {false_alert_interval: 2y}\n"
	limitConfig = "defaults: {detectors: [], limits: {low: 0, high: 14}}\n"
)

func TestMaintenancePagesNobodyAndIsNotLearned(t *testing.T) {
	const rules = quietConfig + `series: [{match: "*/x", limits: {high: 100}}]` + "\n"
	run := func(h *host, duringWork float64) (events []alerts.Event) {
		h.river(0, 30*day, nil, "a", "b")
		events = h.river(30*day, 30*day+6*time.Hour, map[string]float64{"a": duringWork, "b": 500}, "a", "b")
		h.crash()
		return append(events, h.river(30*day+6*time.Hour, 35*day, map[string]float64{"a": 5}, "a", "b")...)
	}
	fromFile := newHost(t, rules+"maintenance: [{station: a, start: 2024-03-31T00:00:00Z, duration: 6h}]", Options{})
	want := run(fromFile, 500)
	if !strings.Contains(story(want), "firing range b/x") || strings.Contains(story(want), "a/x") {
		t.Fatalf("only b should page: %s", story(want))
	}

	fromAPI := newHost(t, rules, Options{})
	fromAPI.addWindow(window("a", "x", 30*day, 30*day+6*time.Hour)) // before the station is known
	fromAPI.crash()
	if got := run(fromAPI, -77); !reflect.DeepEqual(got, want) {
		t.Errorf("got %s, want %s", story(got), story(want))
	}
	learned := func(h *host) string { return string(must(h.stationsBy["a"].detector.AppendBinary(nil))) }
	if learned(fromAPI) != learned(fromFile) {
		t.Error("what was learned depends on the values read during maintenance")
	}

	if without := story(run(newHost(t, rules, Options{}), 5)); !strings.Contains(without, "firing shift a/x") {
		t.Errorf("without a window, the new level should be a shift: %s", without)
	}
}

func TestMaintenanceAppliesToGroups(t *testing.T) {
	const rules = "defaults: {detectors: []}\ngroups: [{name: g, targets: [a/x], controls: [b/x], false_alert_interval: 2y}]"
	for _, maintained := range []bool{false, true} {
		h := newHost(t, rules, Options{})
		if maintained {
			h.addWindow(window("a", "", 40*day, 40*day+2*time.Hour))
		}
		h.river(0, 40*day, nil, "a", "b")
		events := h.river(40*day, 43*day, map[string]float64{"a": 5}, "a", "b")
		if paged := strings.Contains(story(events), "firing target_control"); paged == maintained {
			t.Errorf("with maintenance %v: %s", maintained, story(events))
		}
	}
}

func TestASensorThatIsOffDuringItsWindowComesBackWithoutAShift(t *testing.T) {
	const rules = quietConfig + "series: [{match: a/x, limits: {high: 100}}]\ngroups: [{name: g, targets: [a/x], controls: [b/x], false_alert_interval: 2y}]\n"
	run := func(configText string, level float64) []alerts.Event {
		h := newHost(t, configText, Options{})
		h.river(0, 40*day, nil, "a", "b")
		h.budget = math.MaxInt
		h.river(40*day, 40*day+time.Hour, nil, "b")
		h.crash()
		return h.river(40*day+time.Hour, 44*day, map[string]float64{"a": level}, "a", "a", "b")
	}
	const maintained = rules + "maintenance: [{station: a, start: 2024-04-10T00:00:00Z, duration: 50m}]"
	if got := story(run(rules, 5)); !strings.Contains(got, "firing shift") || !strings.Contains(got, "firing target_control") {
		t.Errorf("without a window: %s", got)
	}
	expectStory(t, run(maintained, 5), "")
	if events := run(maintained, 500); len(events) == 0 || events[0].Kind != detector.KindRange || !events[0].Time.Equal(start.Add(40*day+time.Hour)) {
		t.Errorf("a limit should alert on the first reading: %+v", events)
	}
}

func TestMaintenanceClosesBehaviourAndLeavesLimitsOpen(t *testing.T) {
	h := newHost(t, quietConfig+`series: [{match: "*/x", limits: {high: 14.5}}]`, Options{})
	h.river(0, 40*day, nil, "a")
	h.river(40*day, 40*day+time.Hour, map[string]float64{"a": 3}, "a")
	h.river(40*day+time.Hour, 40*day+2*time.Hour, map[string]float64{"a": 5}, "a")
	h.addWindow(window("a", "", 40*day+2*time.Hour, 41*day))
	closed := h.river(40*day+2*time.Hour, 41*day, nil, "a")
	if len(closed) != 1 || closed[0].Summary != "The alert on x at a was closed because maintenance began" {
		t.Fatalf("got %+v", closed)
	}
	expectStory(t, h.river(41*day, 42*day, nil, "a"), "resolved range a/x")
}

func TestJournalRemembersMaintenanceWhateverTheWindowsAreNow(t *testing.T) {
	h := newHost(t, limitConfig, Options{})
	first := window("a", "", 0, time.Hour)
	h.addWindow(first)
	expectStory(t, h.feed(live("a", "x", 0, 99), live("b", "x", 0, 99)).Events, "firing range b/x")
	must(h.RemoveWindow(first.ID, start.Add(-day)))
	h.addWindow(window("b", "", 0, time.Hour))
	h.crash()
	expectStory(t, h.Open(), "firing range b/x")
	expectStory(t, h.feed(live("a", "x", quarter, 99)).Events, "firing range a/x")
}

func TestAJournalOfFormat1StillOpens(t *testing.T) {
	h := newHost(t, limitConfig, Options{})
	// Batch 1: a/x without a unit, at 1 microsecond, reads 32.
	if err := h.Recover([]byte{1, 1, 0, 1, 'a', 1, 'x', 0, 2, 2, 0, 0, 0, 0, 0, 0, 0x40, 0x40}); err != nil {
		t.Fatal(err)
	}
	if open := h.Open(); len(open) != 1 || *open[0].To != 32 {
		t.Errorf("got %+v", open)
	}
}

func TestWindowsAreBoundedAndThoseOfTheConfigStay(t *testing.T) {
	h := newHost(t, "maintenance: [{station: a, start: 2024-03-31 00:00Z, end: 2024-04-01T00:00:00Z}]", Options{})
	if _, err := h.RemoveWindow(h.Windows()[0].ID, start); !errors.Is(err, ErrRefused) {
		t.Errorf("removing the config's window: %v", err)
	}
	for i := range mostWindows {
		h.network.Windows = append(h.network.Windows, window("a", "", 0, time.Duration(i+1)*time.Hour))
	}
	if err := h.AddWindow(window("a", "", 0, time.Hour), start); err != nil {
		t.Errorf("the same window again: %v", err)
	}
	if err := h.AddWindow(window("b", "", 0, day), start); !errors.Is(err, ErrRefused) {
		t.Errorf("beyond the bound: %v", err)
	}
	if err := h.AddWindow(window("b", "", 0, day), start.Add(time.Hour)); err != nil || len(h.Windows()) != mostWindows+1 {
		t.Errorf("once one has ended: %v, %d windows", err, len(h.Windows()))
	}
}

func TestAcknowledgementIsStoredAndEndsWithEscalation(t *testing.T) {
	h := newHost(t, "", Options{})
	decide := func(severity detector.Severity) alerts.Event {
		event, _ := h.stationsBy["a"].incidents.Decide(detector.Decision{Topic: detector.TopicBehaviour, Station: "a", Variable: "x", Active: true, Severity: severity, Time: start})
		return event
	}
	h.feed(live("a", "x", 0, 1))
	id, note := decide(detector.Warning).ID, alerts.Acknowledgement{By: "duty", Time: start, Comment: "on my way"}
	must(h.Acknowledge(id, note))
	h.commit()
	h.crash()
	if open := h.Open(); len(open) != 1 || open[0].Acknowledged == nil || *open[0].Acknowledged != note {
		t.Fatalf("after a restart: %+v", open)
	}
	if worse := decide(detector.Critical); worse.ID != id || worse.Acknowledged != nil || h.Open()[0].Acknowledged != nil {
		t.Errorf("after escalation: %+v", worse)
	}
	if _, err := h.Acknowledge("nothing", note); !errors.Is(err, ErrUnknown) {
		t.Errorf("an unknown id: %v", err)
	}
}

func TestAnAcceptedLevelStaysAcceptedAfterACrash(t *testing.T) {
	h := newHost(t, quietConfig+"groups: [{name: g, targets: [a/x], controls: [b/x], false_alert_interval: 2y}]", Options{})
	raised, now := map[string]float64{"a": 5}, 40*day+10*time.Hour
	h.river(0, 40*day, nil, "a", "b")
	h.river(40*day, now, raised, "a", "b")
	closed := must(h.Accept("a", "x", "duty", start.Add(now)))
	closed = append(closed, must(h.AcceptGroup("g", "duty", start.Add(now)))...)
	if len(closed) != 2 || !closed[0].Learned || closed[1].Summary != "The alert on group g was closed because duty accepted the new level" {
		t.Fatalf("got %+v", closed)
	}
	h.commit()
	h.crash()
	expectStory(t, append(h.Open(), h.river(now, 45*day, raised, "a", "b")...), "")
}

func TestARetiredStationIsNotBroughtBackByTheJournal(t *testing.T) {
	h := newHost(t, limitConfig+"groups: [{name: g, targets: [b/x], controls: [a/x]}]", Options{})
	fired := h.river(0, 3*day, map[string]float64{"a": 50}, "a", "b", "c")
	group := must(h.groups[0].detector.AppendBinary(nil))
	closed := must(h.Retire("a", "duty", start.Add(3*day)))
	if len(closed) != 1 || closed[0].ID != fired[0].ID || closed[0].State != alerts.Resolved {
		t.Fatalf("%+v does not end %+v", closed, fired)
	}
	h.commit()
	h.crash()
	if _, kept := h.snapshots["station/a"]; kept || len(h.journal) == 0 || !slices.Equal(h.Stations(), []string{"b", "c"}) || h.Totals().Series != 2 || len(h.Open()) != 0 {
		t.Fatalf("stations %v, journal of %d, open %+v", h.Stations(), len(h.journal), h.Open())
	}
	if !slices.Equal(group, must(h.groups[0].detector.AppendBinary(nil))) {
		t.Error("the group lost the retired station's readings")
	}
	expectStory(t, h.feed(live("a", "x", 0, 99)).Events, "firing range a/x") // afresh, so not late
	h.crash()
	expectStory(t, h.Open(), "firing range a/x")
}

func TestRestartOrReloadWhilePendingOrFiringPagesOnce(t *testing.T) {
	run := func(between func(*host, int)) (events []alerts.Event) {
		h := newHost(t, quietConfig, Options{})
		h.river(0, 30*day, nil, "a")
		for i := range 24 {
			at := 30*day + time.Duration(i)*quarter
			events = append(events, h.river(at, at+quarter, map[string]float64{"a": 3}, "a")...)
			between(h, i)
		}
		return events
	}
	want := run(func(*host, int) {})
	got := run(func(h *host, i int) {
		expectStory(t, h.reconfigure(fmt.Sprintf("%scapacity: {series: %d}", quietConfig, 10+i), 31*day), "")
		h.crash()
	})
	if len(want) == 0 || !want[0].Time.After(want[0].Onset) || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v, which should be pending at first", got, want)
	}
}

func TestAValueThatHoversAroundALimitIsOneIncident(t *testing.T) {
	h, random := newHost(t, limitConfig, Options{}), rand.New(rand.NewPCG(3, 4))
	var batch []Observation
	for i := range 1000 {
		batch = append(batch, live("a", "x", time.Duration(i)*quarter, 14+0.2*random.NormFloat64()))
	}
	expectStory(t, h.feed(batch...).Events, "firing range a/x")
	expectStory(t, h.river(11*day, 12*day, nil, "a"), "resolved range a/x")
}

func TestAGroupWithoutControlsDoesNotSpeakOfThem(t *testing.T) {
	h := newHost(t, "defaults: {detectors: []}\ngroups: [{name: g, targets: [a/x], false_alert_interval: 2y}]", Options{})
	h.river(0, 60*day, nil, "a")
	events := h.river(60*day, 62*day, map[string]float64{"a": 8}, "a")
	h.crash()
	events = append(events, h.river(62*day, 90*day, nil, "a")...)
	if len(events) < 2 || !strings.Contains(events[0].Summary, "above its usual level") || slices.ContainsFunc(events, func(e alerts.Event) bool { return strings.Contains(e.Summary, "controls") }) {
		t.Errorf("got %+v", events)
	}
}
