package alerts

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

var onset = time.Date(2019, 6, 1, 19, 15, 0, 0, time.UTC)

// shift is an active decision, with any changes.
func shift(changes ...func(*detector.Decision)) detector.Decision {
	d := detector.Decision{
		Topic: detector.TopicBehaviour, Station: "mendon", Variable: "turbidity", Series: []string{"mendon/turbidity"},
		Active: true, Kind: detector.KindShift, Severity: detector.Warning,
		Time: onset.Add(135 * time.Minute), Onset: onset, From: 4.02, To: 11.04, Unit: "NTU",
	}
	for _, change := range changes {
		change(&d)
	}
	return d
}

func decide(t *testing.T, in *Incidents, d detector.Decision) Event {
	t.Helper()
	event, ok := in.Decide(d)
	if !ok {
		t.Fatalf("no event for %+v", d)
	}
	return event
}

func TestAnIncidentFiresEscalatesAndResolvesUnderOneID(t *testing.T) {
	var in Incidents
	later := func(d *detector.Decision) { d.Time, d.Onset = d.Time.Add(time.Hour), d.Onset.Add(time.Hour) }
	critical := func(d *detector.Decision) { d.Severity = detector.Critical }
	over := func(d *detector.Decision) { d.Active, d.Kind, d.Severity = false, "", "" }

	var got []string
	ids := map[string]bool{}
	for _, d := range []detector.Decision{shift(over), shift(), shift(later), shift(later, critical), shift(later), shift(later, over), shift(over)} {
		if event, ok := in.Decide(d); ok {
			got = append(got, fmt.Sprint(event.State, " ", event.Severity, " ", event.Kind, " ", event.Onset.Equal(onset)))
			ids[event.ID] = true
		}
	}
	want := []string{"firing warning shift true", "firing critical shift true", "resolved critical shift true"}
	if !reflect.DeepEqual(got, want) || len(ids) != 1 || len(in.Open()) != 0 {
		t.Errorf("got %q under ids %v, want %q under one", got, ids, want)
	}
	if next := decide(t, &in, shift(later)); ids[next.ID] {
		t.Error("the next incident has the same id")
	}
}

func TestVariablesAndTopicsHaveIncidentsOfTheirOwn(t *testing.T) {
	var in Incidents
	ids := map[string]bool{}
	for _, d := range []detector.Decision{
		shift(),
		shift(func(d *detector.Decision) { d.Variable = "ph" }),
		shift(func(d *detector.Decision) { d.Topic = detector.TopicLimits }),
		shift(func(d *detector.Decision) { d.Topic, d.Variable = detector.TopicStation, "" }),
	} {
		ids[decide(t, &in, d).ID] = true
	}
	if withdrawn := in.Withdraw(onset, "it was retired"); len(ids) != 4 || len(withdrawn) != 4 || len(in.Open()) != 0 {
		t.Errorf("%d ids and %d withdrawn, want 4 of each", len(ids), len(withdrawn))
	}
}

func TestAChangeOfUnitEndsWithTheLatestUnit(t *testing.T) {
	var in Incidents
	decide(t, &in, shift(func(d *detector.Decision) { d.Topic, d.Detail, d.Unit = detector.TopicUnit, "ft", "m" }))
	ended := decide(t, &in, shift(func(d *detector.Decision) { d.Topic, d.Detail, d.Unit, d.Active = detector.TopicUnit, "m", "cm", false }))
	if ended.Unit != "cm" || !strings.HasSuffix(ended.Summary, "from m to cm") {
		t.Errorf("got %+v", ended)
	}
}

func TestEventAsJSON(t *testing.T) {
	got, err := json.Marshal(decide(t, new(Incidents), shift()))
	id := sha256.Sum256([]byte(`"behaviour" "mendon" "turbidity" "" 1559416500000000 1559424600000000`))
	want := fmt.Sprintf(`{"id":"%x","state":"firing","severity":"warning","kind":"shift","series":["mendon/turbidity"],`, id[:6]) +
		`"station":"mendon","variable":"turbidity","time":"2019-06-01T21:30:00Z","onset":"2019-06-01T19:15:00Z",` +
		`"summary":"Turbidity at mendon rose from about 4 to 11 NTU at 19:15 UTC and has stayed there",` +
		`"evidence":[],"topic":"behaviour","from":4.02,"to":11.04,"unit":"NTU"}`
	if err != nil || string(got) != want {
		t.Errorf("got  %s (%v)\nwant %s", got, err, want)
	}
}

func TestAnOverflowStillGivesAnAlert(t *testing.T) {
	event := decide(t, new(Incidents), shift(func(d *detector.Decision) {
		d.From, d.To = math.Inf(-1), math.Inf(1)
		d.Evidence = []detector.Finding{{Detector: "spike", Statistic: math.Inf(1), Threshold: math.NaN()}}
	}))
	if _, err := json.Marshal(event); err != nil {
		t.Error(err)
	}
}

func TestIncidentsAreRestoredExactly(t *testing.T) {
	var in, restored Incidents
	decide(t, &in, shift(func(d *detector.Decision) {
		d.Evidence = []detector.Finding{{Detector: "spike", Statistic: 1.0 / 3, Threshold: 0.002}}
	}))
	in.Silent(Silence{Station: "mendon", Variable: "ph", Since: onset, Now: onset.Add(time.Hour), Allowed: time.Hour})
	data, err := in.AppendBinary(nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := restored.UnmarshalBinary(data); err != nil || !reflect.DeepEqual(restored.Open(), in.Open()) {
		t.Errorf("got %+v (%v), want %+v", restored.Open(), err, in.Open())
	}
	for want, bad := range map[string][]byte{"end early": nil, "damaged": data[:len(data)-1], "upgrade": {2}} {
		if err := restored.UnmarshalBinary(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestTheIDOfASilenceDoesNotDependOnWhenItIsNoticed(t *testing.T) {
	notice := func(after time.Duration) Event {
		event, _ := new(Incidents).Silent(Silence{Station: "mendon", Variable: "ph", Since: onset, Now: onset.Add(after)})
		return event
	}
	if soon, late := notice(time.Hour), notice(2*time.Hour); soon.ID == "" || soon.ID != late.ID {
		t.Errorf("the ids are %q and %q", soon.ID, late.ID)
	}
}
