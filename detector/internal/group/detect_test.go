package group_test

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

func TestATenPercentChangeIsOneIncident(t *testing.T) {
	for _, factor := range []float64{1.1, 0.9, 3} {
		r := river{steps: 1500}
		g, alerts, _ := watch(t, r, r.readings(scaled("mill", 1000, 1100, factor)))
		e := one(t, r, alerts, 1000, 1015)
		if e.Kind != detector.KindTargetControl || e.Group != "reach" || !slices.Equal(e.Series, []string{"mill/flow"}) || e.Unit != "m3/s" {
			t.Errorf("the decision is %+v", e.Decision)
		}
		if math.Abs(e.To/e.From/factor-1) > 0.05 || e.Onset.Sub(r.at(1000)).Abs() > 3*day {
			t.Errorf("a factor of %v at %v was told as %v at %v", factor, r.at(1000), e.To/e.From, e.Onset)
		}
		if !e.critical || e.end.Learned || e.end.Time.Before(r.at(1100)) || e.end.Time.After(r.at(1115)) {
			t.Errorf("it should turn critical and end when the target returns: %+v", e)
		}
		if s := g.Status(); s.Alerts != 1 || s.Learning || s.Block != day || s.Periods < 3 || s.Periods > 15 || s.Watched < 1400*day {
			t.Errorf("the status is %+v", s)
		}
	}
}

func TestALastingLevelIsLearnedAndItsEndFound(t *testing.T) {
	r := river{steps: 3300}
	_, alerts, _ := watch(t, r, r.readings(scaled("mill", 1000, 2500, 1.2)))
	if len(alerts) != 2 {
		t.Fatalf("want the rise and the fall, got %+v", alerts)
	}
	rise, fall := one(t, r, alerts[:1], 1000, 1010), one(t, r, alerts[1:], 2500, 2510)
	if !rise.end.Learned || !fall.end.Learned || fall.To > fall.From {
		t.Errorf("got %+v", alerts)
	}
}

func TestReoptimizingDoesNotAbsorbASlowChange(t *testing.T) {
	r := river{steps: 1400}
	settings := r.settings(20 * year)
	settings.ReoptimizeEvery = 10 * day
	g := newGroup(t, settings)
	decisions := feed(t, g, r.readings(func(station string, step int, value float64) float64 {
		return scaled("mill", 1000, r.steps, 1+0.1*min(float64(step-1000)/120, 1))(station, step, value)
	}))
	one(t, r, incidents(t, decisions, detector.TopicGroup), 1030, 1200)
	if n := g.Status().Reoptimizations; n < 80 {
		t.Errorf("only %d reoptimizations", n)
	}
}

func TestTravelTimeIsFound(t *testing.T) {
	r := river{step: 15 * time.Minute, steps: 2500, travel: 30}
	g, alerts, _ := watch(t, r, r.readings(scaled("mill", 2000, 2100, 1.1)))
	one(t, r, alerts, 2000, 2020)
	// The target follows the shared flow one for one.
	if members := g.Status().Members; math.Abs(members[1].Weight+members[2].Weight-1) > 0.05 {
		t.Errorf("the weights are %+v", members)
	}
}

func TestTheTargetsOwnSeasonIsNoChange(t *testing.T) {
	r := river{steps: 2500}
	_, alerts, _ := watch(t, r, r.readings(func(station string, step int, value float64) float64 {
		value = scaled("mill", 0, r.steps, math.Exp(0.2*math.Sin(2*math.Pi*float64(step)/365.25)))(station, step, value)
		return scaled("mill", 2000, 2100, 1.1)(station, step, value)
	}))
	one(t, r, slices.DeleteFunc(alerts, func(e incident) bool { return e.Time.Before(r.at(730)) }), 2000, 2020)
}

func TestTheQuieterTargetWeighsMore(t *testing.T) {
	r := river{targets: []string{"mill", "weir"}, controls: []string{"north"}, steps: 1500}
	g, _, _ := watch(t, r, r.readings(func(station string, step int, value float64) float64 {
		// This triples the variance of the weir's own noise, so weights by inverse variance are 3 to 1.
		return scaled("weir", 0, r.steps, math.Exp(0.04*math.Sin(float64(step*step))))(station, step, value)
	}))
	if m := g.Status().Members; math.Abs(m[0].Weight-0.75) > 0.12 || math.Abs(m[0].Weight+m[1].Weight-1) > 1e-6 {
		t.Errorf("the weights are %+v", m)
	}
}

func TestCause(t *testing.T) {
	r := river{targets: []string{"mill", "weir"}, controls: []string{"north", "south"}, steps: 1100}
	for moved, want := range map[string]detector.Cause{"mill weir": detector.CauseWater, "weir": detector.CauseSensor} {
		_, alerts, _ := watch(t, r, r.readings(scaled(moved, 1000, r.steps, 1.3)))
		e := one(t, r, alerts, 1000, 1010)
		if e.Cause != want || math.Abs(e.To/e.From-1.3) > 0.08 || want == detector.CauseSensor && e.Detail != "weir/flow" {
			t.Errorf("moving %s gave %+v", moved, e.Decision)
		}
	}
}

func TestAControlThatJumpsAloneIsLeftOut(t *testing.T) {
	r := river{steps: 1800}
	g, alerts, dropped := watch(t, r, r.readings(scaled("north", 1000, r.steps, 1.4)))
	none(t, alerts)
	if e := one(t, r, dropped, 1000, 1010); e.Detail != "north/flow" || e.end.Time.IsZero() || !g.Status().Members[1].InUse {
		t.Errorf("it should return at its new level: %+v", e)
	}
}

func TestWithoutControls(t *testing.T) {
	r := river{targets: []string{"mill"}, steps: 1200}
	_, alerts, _ := watch(t, r, r.readings(func(station string, step int, value float64) float64 {
		return scaled("mill", 1000, 1100, 1.1)(station, step, math.Pow(value, 0.05)) // steady, as conductivity is
	}))
	one(t, r, alerts, 1000, 1020)
}

func TestZerosAndNegativeValues(t *testing.T) {
	r := river{steps: 1200, noise: 0.01}
	for name, c := range map[string]struct {
		shape  func(share float64) float64
		change func(value float64) float64
	}{
		"often dry": {func(x float64) float64 { return max(x-0.7, 0) }, func(v float64) float64 { return 1.5 * v }},
		"tidal":     {func(x float64) float64 { return 1500 * (x - 1) }, func(v float64) float64 { return v + 150 }},
	} {
		t.Run(name, func(t *testing.T) {
			_, alerts, _ := watch(t, r, r.readings(func(station string, step int, value float64) float64 {
				value = c.shape(value / map[string]float64{"mill": 100, "north": 200, "south": 300}[station])
				if station == "mill" && step >= 1050 { // a dry spell has just ended
					return c.change(value)
				}
				return value
			}))
			one(t, r, alerts, 1050, 1080)
		})
	}
}

func TestMonthlyAndAnnualRecords(t *testing.T) {
	for _, r := range []river{{step: 30 * day, steps: 160}, {step: 360 * day, steps: 80}} {
		at := r.steps - 20
		g := newGroup(t, r.settings(0))
		decisions := feed(t, g, r.readings(scaled("mill", at, r.steps, 1.15)))
		one(t, r, incidents(t, decisions, detector.TopicGroup), at, at+5)
		none(t, incidents(t, decisions, detector.TopicControls))
		if s := g.Status(); math.Abs(float64(s.Block)/float64(r.step)-1) > 0.02 {
			t.Errorf("the block is %v", s.Block)
		}
	}
}

func TestTheBudgetIsMet(t *testing.T) {
	for _, c := range []struct {
		river
		budget time.Duration
	}{
		{river{step: time.Minute, steps: 12000, noise: 0.1}, 6 * time.Hour},
		{river{step: time.Hour, steps: 15000, noise: 0.05}, 30 * day},
		{river{steps: 15000, noise: 0.15}, year},
		{river{steps: 15000, targets: []string{"mill"}}, 2 * year},
		{river{step: 30 * day, steps: 2400, noise: 0.08}, 5 * year},
	} {
		t.Run(fmt.Sprint(c.step, "/", c.budget), func(t *testing.T) {
			t.Parallel()
			settings := c.settings(c.budget)
			settings.ReoptimizeEvery = 1000 * min(c.withDefaults().step, 3*day)
			alerts := incidents(t, feed(t, newGroup(t, settings), c.readings(nil)), detector.TopicGroup)
			allowed := float64(c.at(c.steps).Sub(start())) / float64(c.budget)
			critical := len(slices.DeleteFunc(slices.Clone(alerts), func(e incident) bool { return !e.critical }))
			t.Logf("%d alerts, %d critical, where the budget allows %.0f", len(alerts), critical, allowed)
			// The bounds are two Poisson standard deviations out.
			if n := float64(len(alerts)); n > allowed+2*math.Sqrt(allowed) || n < allowed/4 || float64(critical) > allowed/12+2*math.Sqrt(allowed/12) {
				t.Fail()
			}
		})
	}
}

// The record is the Bavarian Environment Agency's daily discharge, 1960 to 2010.
func TestDanubeWithItsTargetRaised(t *testing.T) {
	file, err := os.Open(records.Path(t, "danube/discharge.csv.gz"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(unzipped).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	r := river{targets: []string{"s06_donau"}, controls: []string{"s07_donau", "s08_donau", "s20_lech"}}
	g, raised := newGroup(t, r.settings(5*year)), time.Date(1985, 6, 1, 0, 0, 0, 0, time.UTC)
	var decisions []detector.Decision
	var weights []float64
	for _, row := range rows[1 : 30*365] {
		at, err := time.Parse(time.DateOnly, row[0])
		if err != nil {
			t.Fatal(err)
		}
		for i, station := range rows[0][1:] {
			value, err := strconv.ParseFloat(row[i+1], 64)
			if err != nil {
				t.Fatal(err)
			}
			if station == r.targets[0] && !at.Before(raised) {
				value *= 1.1
			}
			decisions = append(decisions, feed(t, g, []detector.Reading{{Station: station, Variable: "flow", Time: at, Value: value}})...)
		}
		if at.YearDay() == 1 && at.Year() > 1962 {
			weights = append(weights, g.Status().Members[1].Weight)
		}
	}
	alerts := incidents(t, decisions, detector.TopicGroup)
	if !slices.ContainsFunc(alerts, func(e incident) bool { return !e.Time.Before(raised) && e.Time.Sub(raised) <= 25*day && e.To > e.From }) {
		t.Errorf("no alert within 25 days: %+v", alerts)
	}
	if len(alerts) > 1+9 {
		t.Errorf("%d alerts in 30 years, at a budget of one in 5", len(alerts))
	}
	if slices.Max(weights)-slices.Min(weights) < 0.02 || slices.Min(weights) < 0.3 {
		t.Errorf("the nearest control's weight should lead, and change over the years: %.3f", weights)
	}
}
