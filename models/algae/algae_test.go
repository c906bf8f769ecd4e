package algae

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// simulated makes a record with weekly counts, which have a lognormal error. It integrates
// the net rate day by day, with none of the package's code.
func simulated(years int, noise float64, rate func(at map[Driver]float64) float64, drivers ...Driver) Record {
	random := rand.New(rand.NewPCG(1, 2))
	on := func(day float64) map[Driver]float64 {
		wave := func(period float64) float64 { return math.Sin(2 * math.Pi * day / period) }
		return map[Driver]float64{
			Temperature: 15 + 10*wave(365), Light: 8 + 6*wave(211), Phosphorus: 22 + 20*wave(139),
			Flow: 50 + 40*wave(97), Level: 3 + wave(173),
		}
	}
	record, logCount := Record{Drivers: map[Driver][]float64{}}, 0.0
	for day := range 365 * years {
		count := math.NaN()
		switch {
		case day%91 == 0: // Reseeding, hidden in a gap, keeps the counts in range.
			logCount = 10
		case day%7 == 0 && day%91 > 21:
			count = math.Exp(logCount + noise*random.NormFloat64())
		}
		record.Algae = append(record.Algae, count)
		for _, driver := range drivers {
			record.Drivers[driver] = append(record.Drivers[driver], on(float64(day))[driver])
		}
		logCount += rate(on(float64(day) + 0.5))
	}
	// A lone tiny count makes the offset negligible.
	record.Algae[0] = 1e-9
	return record
}

func mechanistic(at map[Driver]float64) float64 {
	width := 12.0
	if at[Temperature] > 18 {
		width = 8
	}
	z := (at[Temperature] - 18) / width
	return 0.3*math.Exp(-2.3*z*z)*at[Phosphorus]/(6+at[Phosphorus]) - 0.1
}

func fit(t *testing.T, record Record, form Form) Result {
	t.Helper()
	result, err := Fit(t.Context(), record, Options{Form: form})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestFitRecoversKnownParameters(t *testing.T) {
	m := fit(t, simulated(6, 0.03, mechanistic, Temperature, Phosphorus), "").Trials[0].Model
	if m.Form != Mechanistic || m.MortalityCurve != nil {
		t.Fatalf("chose %+v, want the mechanistic form with constant mortality", m)
	}
	f := m.Factors
	for name, values := range map[string][2]float64{
		"growth": {f.Optimal, 0.3}, "mortality": {m.Mortality, 0.1}, "half saturation": {f.HalfSaturation[0], 6},
		"optimum": {f.Temperature.Optimum, 18}, "width below": {f.Temperature.Below, 12}, "width above": {f.Temperature.Above, 8},
	} {
		t.Logf("%s: %.4g for %g", name, values[0], values[1])
		if math.Abs(values[0]/values[1]-1) > 0.05 {
			t.Errorf("%s is %g, want %g within 5%%", name, values[0], values[1])
		}
	}
}

func TestFuzzyFormsLearnTheirDrivers(t *testing.T) {
	warmth := func(at map[Driver]float64) float64 { return 0.005 * (at[Temperature] - 15) }
	for form, c := range map[Form]struct {
		driver Driver
		effect func(x float64) float64
	}{
		Energy:         {Light, func(x float64) float64 { return 0.01 * (x - 8) }},
		Nutrients:      {Phosphorus, func(x float64) float64 { return 0.003 * (x - 22) }},
		Settling:       {Level, func(x float64) float64 { return 0.06 * (x - 3) }},
		Stratification: {Flow, func(x float64) float64 { return 0.0015 * (50 - x) }},
	} {
		t.Run(string(form), func(t *testing.T) {
			rate := func(at map[Driver]float64) float64 { return warmth(at) + c.effect(at[c.driver]) }
			stored, err := json.Marshal(fit(t, simulated(2, 0, rate, Temperature, c.driver), form).Trials[0].Model)
			var m Model
			if err != nil || json.Unmarshal(stored, &m) != nil {
				t.Fatalf("the model does not survive JSON: %v", err)
			}
			record := simulated(4, 0, rate, Temperature, c.driver)
			estimates, err := m.Simulate(record)
			if err != nil {
				t.Fatal(err)
			}
			var model, persistence float64
			for day := 2 * 365; day < len(estimates); day++ {
				if miss := math.Log(estimates[day] / record.Algae[day]); !math.IsNaN(miss) {
					model += miss * miss
					persistence += math.Pow(math.Log(record.Algae[day-7]/record.Algae[day]), 2)
				}
			}
			if !(model < persistence/20) {
				t.Errorf("the squared error on unseen years is %g, against %g for persistence", model, persistence)
			}
		})
	}
}

func TestDailyCountsAreJoined(t *testing.T) {
	record := Record{Drivers: map[Driver][]float64{}}
	for day := range 1501 {
		// ln A = −2·cos(day/50) has the slope 0.04·sin(day/50).
		record.Algae = append(record.Algae, math.Exp(10-2*math.Cos(float64(day)/50)))
		record.Drivers[Turbidity] = append(record.Drivers[Turbidity], math.Sin(float64(day)/50))
	}
	record.Algae = append(record.Algae, append(slices.Repeat([]float64{math.NaN()}, 9), 1e-9)...)
	record.Drivers[Turbidity] = append(record.Drivers[Turbidity], make([]float64, 10)...)
	best := fit(t, record, Energy).Trials[0]
	if rate := best.Model.NetRate([]float64{0.5}); best.Pairs != 500 || math.Abs(rate-0.02) > 0.002 {
		t.Errorf("got the rate %g from %d pairs, want 0.02 from 500", rate, best.Pairs)
	}
}

func lit() *Model {
	return &Model{Form: Mechanistic, Drivers: []Driver{Light}, Offset: 1, Horizon: 3, Mortality: 0.1,
		Factors: &Factors{Optimal: 0.5, Light: &LightCurve{Optimum: 4, Shape: 1}}}
}

func TestSimulateFollowsTheClosedForm(t *testing.T) {
	nan, rate := math.NaN(), 0.5*2/math.E-0.1
	got, err := lit().Simulate(Record{
		Algae:   []float64{9, nan, 0, nan, nan, nan, nan},
		Drivers: map[Driver][]float64{Light: {8, nan, nan, 8, 8, 8, 8}},
	})
	grown := func(count, days float64) float64 { return (count+1)*math.Exp(rate*days) - 1 }
	want := []float64{nan, grown(9, 1), grown(9, 2), grown(0, 1), grown(0, 2), grown(0, 3), nan}
	same := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 || math.IsNaN(a) && math.IsNaN(b) }
	if err != nil || !slices.EqualFunc(got, want, same) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestDamagedModelsAreRefused(t *testing.T) {
	for name, damage := range map[string]func(*Model){
		"form":       func(m *Model) { m.Form = "other" },
		"no rules":   func(m *Model) { m.Form = Energy },
		"no factors": func(m *Model) { m.Factors = nil },
		"no curve":   func(m *Model) { m.Factors.Light = nil },
		"driver":     func(m *Model) { m.Drivers = append(m.Drivers, Phosphorus) },
		"offset":     func(m *Model) { m.Offset = 0 },
		"mortality":  func(m *Model) { m.MortalityCurve = &TemperatureCurve{1, 1, 1} },
		"settling":   func(m *Model) { m.Settling = &FuzzyRate{} },
	} {
		m := lit()
		if damage(m); m.Validate() == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestUnusableRecordsAreExplained(t *testing.T) {
	fill := func(values []float64, x float64) { copy(values, slices.Repeat([]float64{x}, len(values))) }
	for want, spoil := range map[string]func(Record){
		"use a longer record":                       func(r Record) { fill(r.Algae[100:], math.NaN()) },
		"count never changes":                       func(r Record) { fill(r.Algae, 5) },
		"never above zero":                          func(r Record) { fill(r.Algae, 0) },
		"temperature is left out: it never changes": func(r Record) { fill(r.Drivers[Temperature], 0.1) },
		"temperature is left out: it is known":      func(r Record) { fill(r.Drivers[Temperature][50:700], math.NaN()) },
		"needs temperature, light or a nutrient":    func(r Record) { clear(r.Drivers) },
		"infinite":                                  func(r Record) { r.Algae[3] = math.Inf(1) },
		"a value or NaN for every day":              func(r Record) { r.Drivers[Light] = []float64{1} },
	} {
		record := simulated(2, 0, mechanistic, Temperature)
		spoil(record)
		if _, err := Fit(t.Context(), record, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
