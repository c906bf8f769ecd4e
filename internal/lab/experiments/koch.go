package experiments

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// The inputs in this file are the figures printed by Koch, Sanders and Morel-Seytoux (1980).

// kochConductivity is Application 1, from Tables 2 and 4. The Gunnison's variance
// is illegible there, so the square of its printed SD stands in.
func kochConductivity() targetcontrol.Moments {
	return targetcontrol.Moments{
		Targets: 3,
		Names:   []string{"Duchesne", "Green", "White", "Colorado", "Gunnison", "Dolores"},
		Mean:    []float64{1471, 650, 798, 936, 1116, 2939},
		Covariance: [][]float64{
			{206776, 5407, 6765, 8794, 23545, 102316},
			{5407, 2178, 2332, 1489, 6473, 25740},
			{6765, 2332, 8245, 6073, 16547, -5406},
			{8794, 1489, 6073, 9344, 16689, 5827},
			{23545, 6473, 16547, 16689, 216 * 216, 41908},
			{102316, 25740, -5406, 5827, 41908, 856035},
		},
	}
}

// kochFlow is Application 3, from the SDs of Table 10 and the correlations of Table 11.
func kochFlow() targetcontrol.Moments {
	sd := []float64{0.50, 7.28, 80.59, 74.72}
	covariance := [][]float64{{1, 0.17, 0.79, 0.61}, {0.17, 1, 0.53, 0.38}, {0.79, 0.53, 1, 0.93}, {0.61, 0.38, 0.93, 1}}
	for i, row := range covariance {
		for j := range row {
			row[j] *= sd[i] * sd[j]
		}
	}
	return targetcontrol.Moments{
		Targets: 2, Names: []string{"Yellow", "Piceance", "North Fork", "South Fork"},
		Mean: []float64{1.79, 22.08, 282.0, 242.6}, Covariance: covariance,
	}
}

func koch(s Settings) ([]Table, error) {
	var tables []Table
	for _, build := range []func(Settings) (Table, error){kochApplications, kochSingleStations, kochReliability} {
		table, err := build(s)
		if err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return tables, nil
}

func kochApplications(Settings) (Table, error) {
	table := Table{
		Title: "Koch et al.: Applications 1 and 3",
		Note: "Years to detect a change of 10%, one-sided at 5% with power 0.5. The report rounds N up, stopped Application 1 short of the optimum, " +
			"and does not scale its control weights. Application 2's covariances are illegible.",
		Columns: []string{"Case", "N", "Target weights", "Control weights"},
	}
	type method func(targetcontrol.Moments) (targetcontrol.Design, error)
	equal := func(m targetcontrol.Moments) (targetcontrol.Design, error) {
		return targetcontrol.Evaluate(m, targetcontrol.EqualWeights(m), targetcontrol.Options{})
	}
	printed := func(m targetcontrol.Moments) (targetcontrol.Design, error) {
		return targetcontrol.Evaluate(m, targetcontrol.Weights{Targets: []float64{0.02, 3.21, 0}, Controls: []float64{1, 1, 1}}, targetcontrol.Options{})
	}
	optimal := func(nonNegative bool) method {
		return func(m targetcontrol.Moments) (targetcontrol.Design, error) {
			return targetcontrol.Optimize(m, targetcontrol.Options{NonNegativeControls: nonNegative})
		}
	}
	one, three := kochConductivity(), kochFlow()
	pair, err := targetcontrol.Select(context.Background(), three,
		targetcontrol.Candidates{Targets: []int{0, 1}, Controls: []int{2, 3}, MaxTargets: 1, MaxControls: 1}, targetcontrol.Options{})
	if err != nil {
		return Table{}, err
	}
	best, err := three.Subset(pair.Targets, pair.Controls)
	if err != nil {
		return Table{}, err
	}
	for _, c := range []struct {
		name   string
		m      targetcontrol.Moments
		method method
		paper  [3]string
	}{
		{"1, equal weights", one, equal, [3]string{"7"}},
		{"1, the report's weights", one, printed, [3]string{"1"}},
		{"1, non-negative", one, optimal(true), [3]string{"1", "0.02, 3.21, 0", "1, 1, 1"}},
		{"1, free controls", one, optimal(false), [3]string{}},
		{"3, equal weights", three, equal, [3]string{"22"}},
		{"3, non-negative", three, optimal(true), [3]string{"4", "8.75, 0.37", "1, 0"}},
		{"3, free controls", three, optimal(false), [3]string{}},
		{"3, best pair: " + strings.Join(best.Names, " and "), best, optimal(false), [3]string{}},
	} {
		d, err := c.method(c.m)
		if err != nil {
			return Table{}, err
		}
		table.Rows = append(table.Rows, Row{c.name, []Figure{
			figure(d.Periods, 4, c.paper[0]), kochWeights(d.Weights.Targets, c.paper[1]), kochWeights(d.Weights.Controls, c.paper[2]),
		}})
	}
	return table, nil
}

func kochWeights(weights []float64, paper string) Figure {
	var texts []string
	for _, w := range weights {
		texts = append(texts, strings.TrimSuffix(fmt.Sprintf("%.3f", w), ".000"))
	}
	return Figure{strings.Join(texts, ", "), paper}
}

func kochSingleStations(Settings) (Table, error) {
	table := Table{
		Title:   "Koch et al.: one station, no controls (Table 13)",
		Note:    "Years to detect the same change. The report rounds the coefficients of variation to two places, and some of its N up.",
		Columns: []string{"Station"},
		Rows:    []Row{{Case: "N"}},
	}
	paper := []string{"26", "2", "5", "21.22", "29.47"}
	for _, m := range []targetcontrol.Moments{kochConductivity(), kochFlow()} {
		for i := range m.Targets {
			alone, err := m.Subset([]int{i}, nil)
			if err != nil {
				return Table{}, err
			}
			d, err := targetcontrol.Optimize(alone, targetcontrol.Options{})
			if err != nil {
				return Table{}, err
			}
			table.Rows[0].Figures = append(table.Rows[0].Figures, figure(d.Periods, 2, paper[len(table.Columns)-1]))
			table.Columns = append(table.Columns, m.Names[i])
		}
	}
	return table, nil
}

func kochReliability(s Settings) (Table, error) {
	runs, conductivity := s.draws(40000), kochConductivity()
	table := Table{
		Title: "Koch et al.: reliability (Tables 15 and 16)",
		Note: fmt.Sprintf("The White and Duchesne rivers without controls, designed from %d simulated records of each length (the report drew 500). "+
			"The nominal α is the level that gives a real size of 0.05.", runs),
		Columns: []string{"Years", "Real size", "Power", "Mean of N", "SD of N", "Weight of White", "Its SD", "Weight of Duchesne", "Its SD", "Nominal α"},
	}
	rivers, err := conductivity.Subset([]int{slices.Index(conductivity.Names, "White"), slices.Index(conductivity.Names, "Duchesne")}, nil)
	if err != nil {
		return Table{}, err
	}
	for _, c := range []struct {
		years int
		paper [9]string
	}{
		{10, [9]string{"0.101", "0.531", "3.396", "1.582", "2.717", "0.274", "0.070", "0.124"}},
		{25, [9]string{"0.068", "0.545", "3.478", "0.932", "2.696", "0.173", "0.075", "0.085"}},
		{50, [9]string{"0.060", "0.542", "3.335", "0.667", "2.680", "0.144", "0.087", "0.073"}},
	} {
		r, err := targetcontrol.Assess(context.Background(), rivers, targetcontrol.Options{}, targetcontrol.Study{Length: c.years, Runs: runs, Seed: s.Seed})
		if err != nil {
			return Table{}, err
		}
		row, white, duchesne := Row{Case: fmt.Sprint(c.years)}, r.Weights[0], r.Weights[1]
		for i, ours := range []float64{r.Size, r.Power, r.Periods.Mean, r.Periods.SD, white.Mean, white.SD, duchesne.Mean, duchesne.SD, r.NominalAlpha} {
			row.Figures = append(row.Figures, figure(ours, 3, c.paper[i]))
		}
		table.Rows = append(table.Rows, row)
	}
	return table, nil
}
