package experiments

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/spectral"
)

// Rao and Yu's series have 100 values, and change at the 51st.
const seriesLength, changeIndex = 100, 50

// series is y = φ·y₋₁ + η, where the mean and SD of the normal η change once.
type series struct {
	means, sds [2]float64
	phi        float64
}

func step(from, to float64) series {
	return series{means: [2]float64{from, to}, sds: [2]float64{3, 3}}
}

func (s series) draw(random *rand.Rand) []float64 {
	const warmUp = 20
	values, y := make([]float64, seriesLength), s.means[0]/(1-s.phi)
	for i := -warmUp; i < seriesLength; i++ {
		part := max(i, 0) / changeIndex
		y = s.phi*y + s.means[part] + s.sds[part]*random.NormFloat64()
		values[max(i, 0)] = y
	}
	return values
}

// detectionRates returns the percentages of runs in which the test fires at values
// 51 to 53, and in which it declares a change elsewhere that is not an echo.
func detectionRates(s Settings, runs int, source series, options spectral.Options) (found, elsewhere float64, err error) {
	type run struct{ found, elsewhere bool }
	const span = 3
	outcomes, err := simulate(s, 1986, runs, func(random *rand.Rand, _ int) (run, error) {
		a, err := spectral.Analyze(source.draw(random), options)
		if err != nil {
			return run{}, err
		}
		return run{
			found:     slices.Max(a.Ratio[changeIndex:][:span]) >= options.Level.Threshold(),
			elsewhere: slices.ContainsFunc(a.Changes, func(c spectral.Change) bool { return c.Index < changeIndex || c.Index >= changeIndex+span }),
		}, nil
	})
	return percent(outcomes, func(r run) bool { return r.found }), percent(outcomes, func(r run) bool { return r.elsewhere }), err
}

func evolutionarySpectrum(s Settings) (tables []Table, err error) {
	for _, experiment := range []func(Settings) (Table, error){spectralSteps, spectralCorrelated, spectralNoise} {
		table, err := experiment(s)
		if err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return tables, nil
}

func spectralSteps(s Settings) (Table, error) {
	runs := s.draws(10000)
	table := Table{
		Title: "Rao and Yu, Tables 3 to 6: steps",
		Note: fmt.Sprintf("Percent of %d runs with a step at value 51 and an SD of 3. Unless stated, L = 36, L′ = 3 and P = 0.99. "+
			"In brackets are the values at which the paper's single run fired.", runs),
		Columns: []string{"Case", "Fires at 51–53", "Declares a change elsewhere, echoes aside"},
	}
	for _, c := range []struct {
		name    string
		source  series
		options spectral.Options
		paper   string
	}{
		{"10 to 20, L = 18", step(10, 20), spectral.Options{Window: 18}, "24, 48, 51, 68"},
		{"10 to 20, L = 24", step(10, 20), spectral.Options{Window: 24}, "29, 51, 74"},
		{"10 to 20, L = 30", step(10, 20), spectral.Options{Window: 30}, "51, 80, 89"},
		{"10 to 20", step(10, 20), spectral.Options{}, "51, 86"},
		{"10 to 20, L = 40", step(10, 20), spectral.Options{Window: 40}, "51"},
		{"10 to 20, P = 0.95", step(10, 20), spectral.Options{Level: spectral.P95}, "51, 86, 87, 100"},
		{"10 to 20, P = 0.90", step(10, 20), spectral.Options{Level: spectral.P90}, "51 and nine others"},
		{"10 to 20, L′ = 2", step(10, 20), spectral.Options{Average: 2}, "51"},
		{"10 to 20, L′ = 4", step(10, 20), spectral.Options{Average: 4}, "51, 71, 86, 87"},
		{"10 to 20, L′ = 7", step(10, 20), spectral.Options{Average: 7}, "51, 71, 86, 87, 88"},
		{"20 to 25", step(20, 25), spectral.Options{}, ""},
		{"20 to 30, L = 40", step(20, 30), spectral.Options{Window: 40}, "51"},
		{"20 to 25, L = 40", step(20, 25), spectral.Options{Window: 40}, "51"},
		{"20 to 22, L = 40", step(20, 22), spectral.Options{Window: 40}, "none"},
		{"No step, L = 40", step(20, 20), spectral.Options{Window: 40}, "none"},
		{"20 to 18, L = 40", step(20, 18), spectral.Options{Window: 40}, "none"},
		{"20 to 15, L = 40", step(20, 15), spectral.Options{Window: 40}, "51"},
	} {
		found, elsewhere, err := detectionRates(s, runs, c.source, c.options)
		if err != nil {
			return Table{}, err
		}
		table.Rows = append(table.Rows, Row{c.name, []Figure{figure(found, 0, c.paper), figure(elsewhere, 0, "")}})
	}
	return table, nil
}

func spectralCorrelated(s Settings) (Table, error) {
	runs := s.draws(2000)
	table := Table{
		Title: "Rao and Yu, Tables 7 to 9: AR(1) series",
		Note: fmt.Sprintf("Percent of %d runs that fire at 51–53, when the innovations' mean goes from 10 to that of the column. "+
			"In brackets is whether the paper's single run fired at 51.", runs),
		Columns: []string{"Innovations' SD; φ", "10", "12", "14", "16", "18", "20"},
	}
	for _, c := range []struct {
		sds [2]float64
		// least is, for each φ, the mean from which the paper's runs fired at 51.
		least [4]float64
	}{
		{[2]float64{2, 2}, [4]float64{12, 12, 16, 18}},
		{[2]float64{2, 1}, [4]float64{12, 14, 16, 18}},
		{[2]float64{1, 1.5}, [4]float64{12, 12, 14, 14}},
	} {
		for i, phi := range []float64{0.4, 0.2, -0.2, -0.4} {
			row := Row{Case: fmt.Sprintf("%v to %v; %v", c.sds[0], c.sds[1], phi)}
			for mean := 10.0; mean <= 20; mean += 2 {
				found, _, err := detectionRates(s, runs, series{[2]float64{10, mean}, c.sds, phi}, spectral.Options{})
				if err != nil {
					return Table{}, err
				}
				paper := "no"
				if mean >= c.least[i] {
					paper = "yes"
				}
				row.Figures = append(row.Figures, figure(found, 0, paper))
			}
			table.Rows = append(table.Rows, row)
		}
	}
	return table, nil
}

func spectralNoise(s Settings) (Table, error) {
	length := s.draws(200000)
	values := whiteNoise(rand.New(rand.NewPCG(s.Seed, 1986)), length)
	table := Table{
		Title:   "Rao and Yu: white noise",
		Note:    fmt.Sprintf("The real level of the test, on %d values with no change.", length),
		Columns: []string{"σ", "Percent that fire at P = 0.99", "99% point of Δ/σ"},
	}
	threshold := spectral.P99.Threshold()
	for i, name := range []string{"Pooled", "For each ordinate"} {
		a, err := spectral.Analyze(values, spectral.Options{PerOrdinate: i == 1})
		if err != nil {
			return Table{}, err
		}
		ratios := slices.Sorted(slices.Values(a.Ratio[a.First:]))
		table.Rows = append(table.Rows, Row{name, []Figure{
			figure(percent(ratios, func(r float64) bool { return r >= threshold }), 1, "1"),
			figure(ratios[len(ratios)*99/100], 1, fmt.Sprintf("%.1f", threshold)),
		}})
	}
	return table, nil
}
