package detector

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

// troubled is the next of a run of readings with every sort of trouble in it.
func troubled(b *simulation, i int) Reading {
	b.now = b.now.Add(b.step / 2)
	r := Reading{Station: "weir", Variable: []string{"a", "b"}[i%2], Time: b.now, Value: b.river(), Unit: "m"}
	switch stretch := i / 150 % 12; {
	case stretch == 3:
		r.Value += 4
	case stretch == 5:
		r.Value = 10
	case stretch == 7:
		r.Value += b.random.NormFloat64()
	case stretch == 9 && i%2 == 0:
		r.Value = math.NaN()
	}
	switch b.random.IntN(1500) {
	case 0:
		r.Value = []float64{1e30, -1e30, 1e300, math.Inf(1), 1e-320, 0}[b.random.IntN(6)]
	case 1:
		r.Time = r.Time.AddDate(b.random.IntN(200)-100, 0, 0)
	case 2:
		b.now = b.now.Add(time.Duration(b.random.IntN(100)) * time.Hour)
	case 3:
		b.step = []time.Duration{2 * time.Microsecond, time.Minute, usualStep, oneDay}[b.random.IntN(4)]
	case 4:
		r.Unit = "ft"
	case 5, 6, 7, 8:
		r.Value += 5
	}
	return r
}

func everyDetector() Settings {
	return Settings{Detectors: append(Names(), "default"), Limits: Range{High: new(15.0)}}
}

func TestARestoredStationGoesOnExactlyAsBefore(t *testing.T) {
	steady, restarted := newSimulation(t, everyDetector()), newSimulation(t, everyDetector())
	accepted := 0
	for i := range 30000 {
		r := troubled(steady, i)
		if steady.station.Observe(r, &steady.out) == Accepted {
			accepted++
		}
		restarted.station.Observe(r, &restarted.out)
		if i < 20 || i%23 == 0 {
			data, _ := restarted.station.AppendBinary(nil)
			restarted.station = NewStation("weir", restarted.station.settings)
			if err := restarted.station.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
		}
	}
	want, _ := steady.station.AppendBinary(nil)
	got, _ := restarted.station.AppendBinary(nil)
	if len(steady.incidents()) < 20 || !bytes.Equal(got, want) || fmt.Sprint(restarted.out) != fmt.Sprint(steady.out) {
		t.Errorf("the restored station differs, after %d incidents", len(steady.incidents()))
	}
	if final := len(steady.flagsSince(time.Time{})); final != accepted {
		t.Errorf("%d readings were accepted, and %d graded", accepted, final)
	}
	for _, one := range steady.station.series {
		for _, d := range one.detectors.Results() {
			if f := d.Finding(); math.IsNaN(f.Statistic+f.Threshold) || math.IsInf(f.Statistic+f.Threshold, 0) {
				t.Errorf("%s ends with a statistic of %g and a threshold of %g", f.Detector, f.Statistic, f.Threshold)
			}
		}
	}
}

func TestStateOpensUnderOtherSettings(t *testing.T) {
	data, _ := warmSimulation(t, everyDetector()).station.AppendBinary(nil)
	b := warmSimulation(t, Settings{Detectors: []string{"step"}, OutlierWindow: 7})
	b.station = NewStation("weir", b.station.settings)
	if err := b.station.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	b.run(6, plus(2))
	b.only(KindShift)
}

func TestDamagedOrNewerStateIsAnError(t *testing.T) {
	b := warmSimulation(t, Settings{})
	data, _ := b.station.AppendBinary(nil)
	for end := 0; end < len(data); end += 37 {
		if NewStation("weir", b.station.settings).UnmarshalBinary(data[:end]) == nil {
			t.Fatalf("the first %d of %d bytes opened", end, len(data))
		}
	}
	data[0] = 100
	if err := NewStation("weir", b.station.settings).UnmarshalBinary(data); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer format gave %v", err)
	}
}

func TestSettingsNameWhatIsWrong(t *testing.T) {
	for want, settings := range map[string]Settings{
		"cusum":      {Detectors: []string{"kusum"}},
		"5, 7 or 10": {OutlierWindow: 6},
		"negative":   {FalseAlertInterval: -time.Hour},
	} {
		if err := settings.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v, want a mention of %q", settings, err, want)
		}
	}
}

func BenchmarkSnapshot(b *testing.B) {
	station := warmSimulation(b, Settings{}).station
	var data []byte
	for b.Loop() {
		data, _ = station.AppendBinary(data[:0])
	}
	b.ReportMetric(float64(len(data)), "bytes")
}

func BenchmarkObserve(b *testing.B) {
	source := warmSimulation(b, Settings{})
	b.ReportAllocs()
	for b.Loop() {
		source.out.Reset()
		value := source.river()
		source.now = source.now.Add(source.step)
		source.at(source.now, "level", value)
	}
}
