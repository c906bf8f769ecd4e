package group_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestAnHourlyControlSetsTheBlock(t *testing.T) {
	r := river{targets: []string{"mill"}, controls: []string{"north"}, step: 15 * time.Minute, steps: 6400}
	readings := r.readings(func(station string, step int, value float64) float64 {
		if station == "north" && step%4 != 0 {
			return math.Inf(1)
		}
		return scaled("mill", 6000, r.steps, 1.3)(station, step, value)
	})
	jitter := rand.New(rand.NewPCG(1, 1))
	for i := range readings {
		readings[i].Time = readings[i].Time.Add(time.Duration(jitter.IntN(20)-10) * time.Second)
	}
	g, alerts, dropped := watch(t, r, readings)
	one(t, r, alerts, 6000, 6048)
	none(t, dropped)
	// Every hour is tested once the first model is fitted, and none twice.
	if s := g.Status(); s.Block != time.Hour || s.Watched < 1530*time.Hour || s.Watched > 1600*time.Hour {
		t.Errorf("the status is %+v", s)
	}
}

func TestASlowerMemberWidensTheBlock(t *testing.T) {
	r := river{step: time.Hour, steps: 6000}
	g, alerts, _ := watch(t, r, r.readings(func(station string, step int, value float64) float64 {
		if station == "south" && step > 2000 && step%3 != 0 {
			return math.Inf(1)
		}
		return scaled("mill", 5800, r.steps, 1.3)(station, step, value)
	}))
	one(t, r, alerts, 5800, 5830)
	if s := g.Status(); s.Block != 3*time.Hour || !s.Members[2].InUse {
		t.Errorf("the status is %+v", s)
	}
}

func TestAControlStops(t *testing.T) {
	for name, instead := range map[string]float64{"silent": math.Inf(1), "missing": math.NaN(), "stuck": 0} {
		t.Run(name, func(t *testing.T) {
			r, held := river{steps: 1600}, instead
			readings := r.readings(func(station string, step int, value float64) float64 {
				if station == "south" && step >= 1000 && step < 1400 {
					held = cmp.Or(held, value)
					return held
				}
				return scaled("mill", 1200, 1250, 1.1)(station, step, value)
			})
			g, alerts, dropped := watch(t, r, readings)
			one(t, r, alerts, 1200, 1220)
			e := one(t, r, dropped, 1000, 1015)
			if e.Detail != "south/flow" || e.Severity != detector.Info || e.Kind != detector.KindStale || !e.Onset.Equal(r.at(1000)) ||
				e.end.Time.Before(r.at(1400)) || e.end.Time.After(r.at(1410)) || !g.Status().Members[2].InUse {
				t.Errorf("got %+v", e)
			}
			g, _, _ = watch(t, r, readings[:3300])
			if m := g.Status().Members; m[2].InUse || m[2].Weight != 0 || math.Abs(m[1].Weight-1) > 0.05 {
				t.Errorf("the other control should carry the weight: %+v", m)
			}
		})
	}
}

func TestMemoryIsBoundedWhoeverStops(t *testing.T) {
	for _, stopped := range []string{"mill", "north south"} {
		r := river{steps: 20000}
		readings, settings := r.readings(scaled(stopped, 100, r.steps, math.Inf(1))), r.settings(0)
		settings.ReoptimizeEvery = 20 * year
		g := newGroup(t, settings)
		feed(t, g, readings[:len(readings)/2])
		half := len(stored(t, g))
		feed(t, g, readings[len(readings)/2:])
		if whole := len(stored(t, g)); whole > half*11/10 {
			t.Errorf("without %s the state grew from %d to %d bytes", stopped, half, whole)
		}
	}
}

func TestUntidyStreamsGiveTheSameAlert(t *testing.T) {
	r := river{steps: 1200}
	tidy := r.readings(scaled("mill", 1000, 1100, 1.1))
	misdated := func(years, from, count int) (wrong []detector.Reading) {
		for i := range count {
			wrong = append(wrong, detector.Reading{Station: "mill", Variable: "flow", Time: r.at(from+i).AddDate(years, 0, 0), Value: tidy[3*(from+i)].Value})
		}
		return wrong
	}
	delayed := func(station string, by time.Duration) []detector.Reading {
		arrival := func(r detector.Reading) time.Time {
			if r.Station == station {
				return r.Time.Add(by)
			}
			return r.Time
		}
		return slices.SortedStableFunc(slices.Values(tidy), func(a, b detector.Reading) int { return arrival(a).Compare(arrival(b)) })
	}
	extreme := func(station string, value float64) []detector.Reading {
		readings := slices.Clone(tidy)
		for i := range readings {
			if readings[i].Station == station && i/3%200 == 150 {
				readings[i].Value = value
			}
		}
		return readings
	}
	byStation := func(a, b detector.Reading) int { return cmp.Compare(a.Station, b.Station) }
	var twice []detector.Reading
	for _, reading := range tidy {
		twice = append(twice, reading, reading)
		twice[len(twice)-1].Value *= 2
	}
	_, want, _ := watch(t, r, tidy)
	one(t, r, want, 1000, 1015)

	for name, readings := range map[string][]detector.Reading{
		"each twice, the second with another value": twice,
		"the past sent again":                       slices.Concat(tidy[:2400], tidy),
		"one dated next year":                       slices.Concat(tidy[:2100], misdated(1, 700, 1), tidy[2100:]),
		"the first dated next year":                 slices.Concat(misdated(1, 0, 1), tidy),
		"one from the year 200,000":                 slices.Concat(tidy[:2100], misdated(198000, 700, 1), tidy[2100:]),
	} {
		if _, got, _ := watch(t, r, readings); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
	for name, readings := range map[string][]detector.Reading{
		"a clock wrong for a while":   slices.Concat(tidy[:2100], misdated(9, 700, 5), tidy[2115:]),
		"the first from 1961":         slices.Concat(misdated(-29, 0, 1), tidy),
		"a control ten days behind":   delayed("north", 10*day),
		"the target ten days behind":  delayed("mill", 10*day),
		"the controls' history first": delayed("mill", 10*year),
		"the target's history first":  slices.Concat(slices.SortedStableFunc(slices.Values(tidy[:2700]), byStation), tidy[2700:]),
		"spikes in the target":        extreme("mill", 7999),
		"spikes in a control":         extreme("north", 1e9),
		"dropouts to zero":            extreme("mill", 0),
		"negative spikes":             extreme("south", -9999),
		"infinities":                  extreme("mill", math.Inf(-1)),
	} {
		t.Run(name, func(t *testing.T) {
			g, got, _ := watch(t, r, readings)
			if e := one(t, r, got, 1000, 1025); e.Onset.Sub(r.at(1000)).Abs() > 3*day {
				t.Errorf("the onset is %v", e.Onset)
			}
			if m := g.Status().Members; !m[1].InUse || !m[2].InUse {
				t.Errorf("the members are %+v", m)
			}
		})
	}
}

func TestAChangeOfUnitIsNoChangeInTheWater(t *testing.T) {
	for _, station := range []string{"mill", "north"} {
		r := river{steps: 2000}
		readings := r.readings(scaled("mill", 1900, r.steps, 1.2))
		for i := 3 * 800; i < len(readings); i++ {
			if readings[i].Station == station {
				readings[i].Value, readings[i].Unit = 35.3*readings[i].Value, "ft3/s"
			}
		}
		_, alerts, _ := watch(t, r, readings)
		one(t, r, alerts, 1900, 1910)
	}
}

func TestConstantSeriesRaiseNothingThatNeverEnds(t *testing.T) {
	r := river{steps: 1500}
	for _, from := range []int{0, 1000} {
		for _, stations := range []string{"mill", "mill north south"} {
			_, alerts, _ := watch(t, r, r.readings(scaled(stations, from, r.steps, 0)))
			if len(alerts) > min(from, 1) || len(alerts) == 1 && alerts[0].end.Time.IsZero() {
				t.Errorf("%s dry from step %d: %+v", stations, from, alerts)
			}
		}
	}
}
