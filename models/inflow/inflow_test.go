package inflow

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/gaugewatch/gaugewatch/models/fuzzy"
)

// simulatedWeather has cold winters, and rain on two days in five.
func simulatedWeather(years int) []Day {
	random, days := rand.New(rand.NewPCG(1, 2)), make([]Day, 365*years)
	for i := range days {
		days[i].Temperature = 4 + 15*math.Cos(2*math.Pi*float64(i)/365) + 4*random.NormFloat64()
		if random.Float64() < 0.4 {
			days[i].Precipitation = 8 * random.ExpFloat64()
		}
	}
	return days
}

// modelOf draws each parameter from gene.
func modelOf(structure Structure, gene func() float64) *Model {
	m := &Model{structure: structure, area: 100}
	for i, p := range parameters() {
		m.constant[i] = p.value(gene())
	}
	for _, sets := range structure.Variant.sets() {
		m.rules = append(m.rules, fuzzy.Partition(0, 6, sets))
	}
	for _, i := range structure.Variant.flexible() {
		p := flexibleParameter{index: i}
		for range m.rules.Len() {
			p.values = append(p.values, parameters()[i].value(gene()))
		}
		m.flexible = append(m.flexible, p)
	}
	m.prepare()
	return m
}

// eachModel visits every structure, with parameters inside their ranges and at the ends of them.
func eachModel(visit func(*Model)) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, variant := range []Variant{SV, H1, H3, S1} {
		for _, shape := range []Hydrograph{Gamma, Triangle} {
			for _, snowmelt := range []Snowmelt{DegreeDay, Ripening} {
				for range 3 {
					visit(modelOf(Structure{variant, shape, snowmelt}, random.Float64))
					visit(modelOf(Structure{variant, shape, snowmelt}, func() float64 { return float64(random.IntN(2)) }))
				}
			}
		}
	}
}

func middling(variant Variant) *Model {
	return modelOf(Structure{variant, Gamma, DegreeDay}, func() float64 { return 0.5 })
}

func (s *State) water() float64 {
	total := s.surface + s.subsurface + s.ground + floats.Sum(s.transit[:])
	for _, pack := range s.snow {
		total += pack.water / bands
	}
	return total
}

func TestTanksConserveWater(t *testing.T) {
	days := simulatedWeather(2)
	days[100], days[200] = Day{Precipitation: 2000, Temperature: 60}, Day{Precipitation: 2000, Temperature: -90}
	eachModel(func(m *Model) {
		m.constant[snowCatch] = 1
		stepper, state := m.stepper(), m.Start()
		balance := state.water()
		for i, day := range days {
			inflow := stepper.step(&state, day.Precipitation, day.Temperature)
			balance += day.Precipitation - inflow
			if missing := balance - stepper.lost - state.water(); !(math.Abs(missing) < 1e-7) || min(inflow, state.surface, state.subsurface, state.ground) < 0 {
				t.Fatalf("%v, day %d: %g mm unaccounted for, inflow %g, state %+v", m.structure, i, missing, inflow, state)
			}
		}
	})
}

func TestSteadyRainWithoutLossesAllReachesTheOutlet(t *testing.T) {
	m := middling(SV)
	m.constant[surfaceLoss], m.constant[subsurfaceLoss], m.constant[groundLoss] = 0, 0, 0
	discharge, err := m.Simulate(slices.Repeat([]Day{{Precipitation: 8.64, Temperature: 20}}, 3000))
	// 8.64 mm on 100 km² is 864,000 m³ a day.
	if err != nil || math.Abs(discharge[2999]-10) > 1e-6 {
		t.Errorf("got %g m³/s and %v, want 10", discharge[2999], err)
	}
}

func TestSnowmeltFollowsItsEquations(t *testing.T) {
	p := values{snowCatch: 1.5, meltTemperature: 1, meltRate: 3, rainMeltRate: 0.5, ripeningHeat: 40, ripeningRain: 32}
	for ripens, want := range map[bool]float64{false: (3 + 8.0/80) * 4, true: 3*4.0/40*math.Pow(4, 1.4) + 0.5*8.0/32*8} {
		var snow pack
		if liquid := snow.melt(&p, ripens, 40, -10); liquid != 0 || snow.water != 60 {
			t.Errorf("a frosty day released %g mm and left %+v", liquid, snow)
		}
		if liquid := snow.melt(&p, ripens, 8, 5); math.Abs(liquid-8-want) > 1e-4 {
			t.Errorf("ripening %v: melted %g mm, want %g", ripens, liquid-8, want)
		}
	}
}

func TestHydrographShapes(t *testing.T) {
	var o ordinates
	if o.set(Triangle, 1, 2); !floats.EqualApprox(o.shares[:4], []float64{1.0 / 3, 1.0 / 2, 1.0 / 6, 0}, 1e-12) {
		t.Errorf("triangle: %v", o.shares[:4])
	}
	exact := distuv.Gamma{Alpha: 4, Beta: 0.5}
	o.set(Gamma, exact.Mode(), exact.Quantile(0.975)-exact.Mode())
	for day, share := range o.shares[:o.days-1] {
		if want := (exact.CDF(float64(day+1)) - exact.CDF(float64(day))) / 0.975; math.Abs(share-want) > 0.002 {
			t.Errorf("gamma, day %d: got %g, want %g", day, share, want)
		}
	}
}

func TestTablesMatchPow(t *testing.T) {
	for x := 1e-6; x < 1e6; x *= 1.0137 {
		for _, b := range []float64{0.2, 1, 1.4, 3} {
			if ratio := exp2(b*log2(x)) / math.Pow(x, b); math.Abs(ratio-1) > 1e-5 {
				t.Fatalf("%g^%g is off by a factor of %g", x, b, ratio)
			}
		}
	}
}

func TestStoredModelAndStateCarryOnExactly(t *testing.T) {
	days := simulatedWeather(1)[:300]
	eachModel(func(m *Model) {
		want, _ := m.Simulate(days)
		data, _ := json.Marshal(m)
		var restored Model
		if err := json.Unmarshal(data, &restored); err != nil {
			t.Fatal(err)
		}
		state := restored.Start()
		for i, day := range days {
			if got, err := restored.Step(&state, day.Precipitation, day.Temperature); err != nil || got != want[i] {
				t.Fatalf("%v, day %d: got %g and %v, want %g", m.structure, i, got, err, want[i])
			}
			data, _ = state.AppendBinary(data[:0])
			state = State{}
			if err := state.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestDamageIsRefused(t *testing.T) {
	m := middling(S1)
	state := m.Start()
	good, _ := state.AppendBinary(nil)
	for _, data := range [][]byte{nil, good[:100], append([]byte{2}, good[1:]...), append([]byte{1}, slices.Repeat([]byte{0xff}, len(good)-1)...)} {
		if state.UnmarshalBinary(data) == nil || state != m.Start() {
			t.Errorf("a damaged state of %d bytes was read", len(data))
		}
	}
	text, _ := json.Marshal(m)
	for old, damaged := range map[string]string{`"version":1`: `"version":2`, `"S1"`: `"H3"`, `"gamma"`: `"square"`, `"area_km2":100`: `"area_km2":0`,
		`"melt_rate"`: `"melt"`, `"runoff_share":[0.5`: `"runoff_share":[1.5`, `"width":`: `"width":-`} {
		if json.Unmarshal([]byte(strings.Replace(string(text), old, damaged, 1)), new(Model)) == nil {
			t.Errorf("a model with %s was read", damaged)
		}
	}
	for _, weather := range [][2]float64{{-1, 0}, {math.NaN(), 0}, {0, 280}, {0, math.NaN()}} {
		if _, err := m.Step(&state, weather[0], weather[1]); err == nil || state != m.Start() {
			t.Errorf("stepped through %v", weather)
		}
	}
}

func TestFitLearnsASimulatedWatershed(t *testing.T) {
	days := simulatedWeather(5)
	days[500].Temperature = math.NaN()
	truth, _ := middling(SV).Simulate(days)
	for i := range days {
		days[i].Discharge = truth[i]
	}
	days[600].Discharge = math.NaN()
	const split = 3 * 365
	for _, area := range []float64{100, 0} {
		model, err := Fit(t.Context(), days[:split], Options{Area: area, Generations: 45})
		if err != nil {
			t.Fatal(err)
		}
		got, _ := model.Simulate(days)
		if nash := stat.RSquaredFrom(got[split:], truth[split:], nil); nash < 0.95 || math.Abs(model.Area()-100) > 40 {
			t.Errorf("given an area of %g: Nash %.3f on unseen years, area %g", area, nash, model.Area())
		}
	}
	for name, record := range map[string][]Day{"short": days[:700], "constant": simulatedWeather(3)} {
		if _, err := Fit(t.Context(), record, Options{}); err == nil {
			t.Errorf("fitted a %s record", name)
		}
	}
}

func BenchmarkYear(b *testing.B) {
	days := simulatedWeather(1)
	for _, variant := range []Variant{SV, H1, H3, S1} {
		b.Run(string(variant), func(b *testing.B) {
			f, model := fitter{days: days}, middling(variant)
			for b.Loop() {
				f.misfit(model)
			}
		})
	}
}
