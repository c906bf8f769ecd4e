package simulate

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func record(seed uint64, start time.Time, span time.Duration, faults ...Fault) (readings []ingest.Observation) {
	for n := New(seed, start, faults); n.Now().Before(start.Add(span)); {
		readings = n.Step(readings)
	}
	return readings
}

func TestAYearIsPlausibleAndRepeatable(t *testing.T) {
	start := time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)
	year := record(1, start, 365*day)
	if !slices.Equal(record(1, start, day), year[:96*20]) || slices.Equal(record(2, start, day), year[:96*20]) {
		t.Error("the readings must depend on the seed, and on nothing else")
	}
	plausible := map[string][2]float64{Level: {0.2, 5}, Temperature: {0, 25}, Conductivity: {150, 500}, Turbidity: {0.5, 1000}, Oxygen: {6, 15}}
	var afternoonWarmth, muddiest float64
	for _, o := range year {
		if bounds := plausible[o.Variable]; !(o.Value >= bounds[0] && o.Value <= bounds[1]) || math.Round(o.Value*1000)/1000 != o.Value {
			t.Fatalf("implausible: %+v", o)
		}
		switch o.Variable {
		case Turbidity:
			muddiest = max(muddiest, o.Value)
		case Temperature:
			afternoonWarmth += o.Value * map[int]float64{16: 1, 4: -1}[o.Time.Hour()] / (365 * 4 * 4)
		}
	}
	if afternoonWarmth < 1 || muddiest < 30 {
		t.Errorf("afternoons are %.1f °C warmer and storms reach %.0f NTU; want a daily cycle and storms", afternoonWarmth, muddiest)
	}
}

func TestFaultsChangeOnlyTheirOwnReadings(t *testing.T) {
	start := time.Date(2021, 6, 1, 0, 0, 0, 0, time.UTC)
	clean := record(1, start, 2*day)
	for kind, want := range map[FaultKind]int{Step: 16, Drift: 14, Stuck: 16, Outage: 16} {
		fault := Fault{Kind: kind, Station: Intake, Variable: Conductivity, Start: start.Add(time.Hour), Lasts: 2 * time.Hour, Size: 0.5, Every: day}
		faulty := map[ingest.Observation]bool{}
		for _, o := range record(1, start, 2*day, fault) {
			faulty[o] = true
		}
		changed := 0
		for _, o := range clean {
			if !faulty[o] {
				if changed++; o.Station != Intake || o.Variable != Conductivity || o.Time.Hour() < 1 || o.Time.Hour() > 2 {
					t.Errorf("%s changed %+v", kind, o)
				}
			}
		}
		// A stuck value can happen to equal the true one.
		if changed != want && (kind != Stuck || changed < want-3) {
			t.Errorf("%s changed %d readings, want %d", kind, changed, want)
		}
	}
}
