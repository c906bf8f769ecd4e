package group_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// untidy returns a simulated stream with changes, outages, lags and misdated readings, and settings that make it eventful.
func untidy(seed uint64) ([]detector.Reading, detector.GroupSettings) {
	r := river{targets: []string{"mill", "weir"}, controls: []string{"north", "south"}, step: time.Hour, steps: 600, seed: seed}
	random := rand.New(rand.NewPCG(seed, 2))
	factors, lags := map[string]float64{}, map[string]time.Duration{}
	readings := r.readings(func(station string, step int, value float64) float64 {
		if step%20 == 0 && step > 0 && random.IntN(4) == 0 || factors[station] == 0 {
			factors[station] = []float64{1, 1, 1, 1.1, 0.7, 50, -1, 1e-300, math.NaN(), math.Inf(1)}[random.IntN(min(1+step/30, 10))]
		}
		return value * factors[station]
	})
	for i := range readings {
		reading := &readings[i]
		switch draw := random.IntN(1500); {
		case draw == 0:
			lags[reading.Station] = time.Duration(random.IntN(2000)-1000) * time.Hour
		case draw == 1 && i > 1500:
			reading.Unit = "l/s"
		case draw < 60:
			delete(lags, reading.Station)
		case draw < 80:
			reading.Time = reading.Time.Add(time.Duration(random.NormFloat64() * float64(30*time.Hour)))
		}
		reading.Time = reading.Time.Add(lags[reading.Station])
	}
	return readings, r.settings(10 * day)
}

func TestRestoringChangesNothing(t *testing.T) {
	total := 0
	for seed := range uint64(16) {
		readings, settings := untidy(seed)
		whole, broken := newGroup(t, settings), newGroup(t, settings)
		want := feed(t, whole, readings)
		var got []detector.Decision
		for part := range slices.Chunk(readings, 1+int(seed)*13) {
			got = append(got, feed(t, broken, part)...)
			broken = restored(t, settings, stored(t, broken))
		}
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(broken.Status(), whole.Status()) || !bytes.Equal(stored(t, broken), stored(t, whole)) {
			t.Errorf("seed %d: restoring changed the decisions, the status or the state", seed)
		}
		total += len(incidents(t, want, detector.TopicGroup)) + len(incidents(t, want, detector.TopicControls))
	}
	if total < 30 {
		t.Errorf("the streams gave only %d incidents", total)
	}
}

func TestRestoringUnderOtherSettings(t *testing.T) {
	r := river{steps: 1200}
	readings := r.readings(scaled("mill", 1000, 1100, 1.2))
	before, alerts, _ := watch(t, r, readings[:3*1050])
	one(t, r, alerts, 1000, 1010)

	settings := r.settings(year)
	settings.Change = 0.15
	slices.Reverse(settings.Controls)
	g := restored(t, settings, stored(t, before))
	if s := g.Status(); s.Members[1] != before.Status().Members[2] || s.Budget != year {
		t.Errorf("the weights should be kept: %+v", s)
	}
	if d := feed(t, g, readings[3*1050:]); len(d) != 1 || d[0].Active || d[0].Time.Before(r.at(1100)) {
		t.Errorf("the open incident should end when the target returns: %+v", d)
	}

	settings.Controls = settings.Controls[:1]
	g = restored(t, settings, stored(t, restored(t, settings, stored(t, before))))
	if s := g.Status(); s.Reoptimizations != 0 || !s.Learning {
		t.Errorf("other members should start afresh: %+v", s)
	}
	if d := feed(t, g, readings[3*1050:3*1060]); len(d) != 1 || d[0].Active || d[0].Topic != detector.TopicGroup {
		t.Errorf("the open incident should end at once: %+v", d)
	}
}

func TestDamagedStateNeverPanics(t *testing.T) {
	readings, settings := untidy(1)
	g := newGroup(t, settings)
	feed(t, g, readings[:500])
	sound, random := stored(t, g), rand.New(rand.NewPCG(3, 3))
	for range 1500 {
		at := random.IntN(len(sound))
		if err := newGroup(t, settings).UnmarshalBinary(sound[:at]); err == nil {
			t.Fatalf("state cut at byte %d was accepted", at)
		}
		damaged := slices.Clone(sound)
		damaged[at] ^= 1 << random.IntN(8)
		if g = newGroup(t, settings); g.UnmarshalBinary(damaged) == nil {
			for _, r := range readings[500:520] {
				g.Observe(r, &detector.Output{})
			}
		}
	}
}

func TestBadSettingsAreExplained(t *testing.T) {
	mill := []string{"mill/flow"}
	for want, settings := range map[string]detector.GroupSettings{
		"has no targets":          {Controls: mill},
		`"mill" is not a series`:  {Targets: []string{"mill"}},
		"lists mill/flow twice":   {Targets: mill, Controls: mill},
		"has a change of NaN":     {Targets: mill, Change: math.NaN()},
		"has a negative interval": {Targets: mill, ReoptimizeEvery: -1},
		"has 33 members":          {Targets: slices.Repeat(mill, 33)},
	} {
		if _, err := detector.NewGroup(settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
