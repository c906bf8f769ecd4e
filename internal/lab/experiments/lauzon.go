package experiments

import (
	"math"

	"github.com/gaugewatch/gaugewatch/models/classification"
	"github.com/gaugewatch/gaugewatch/models/combined"
	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// unequal and equal are the thesis's cases B and A: changes of different sizes in the variates, or of one.
func unequal(variates int) synthetic.Generator { return synthetic.Generator{Variates: variates} }
func equal(variates int) synthetic.Generator {
	return synthetic.Generator{Variates: variates, SameAmplitude: true}
}

// chapter4 compares the classification tests with the classical ones.
func chapter4() []comparison {
	const draws = 10000
	kohonen, cMeans := classified(classification.Kohonen), classified(classification.CMeans)
	normal := []float64{1.96, 1.96, 1.96}
	return []comparison{
		{title: "Lauzon, Table 4.2: shifts, by classification", anomaly: maps.Shift, draws: draws, entries: []entry{
			{name: "Mann-Whitney", rule: mannWhitney, paper: "31.3 29.6 28.1"},
			{name: "Mann-Whitney, the thesis's 95% level", rule: mannWhitney, fixed: normal, paper: "32.5 31.9 31.3"},
			{name: "Student", rule: student, paper: "30.9 29.2 27.6"},
			{name: "Student, the thesis's 95% level", rule: student, fixed: []float64{2.37, 2.33, 2.31}, paper: "30.9 29.6 28.2"},
			{name: "Kohonen", rule: kohonen, paper: "31.8 31.8 30.3"},
			{name: "C-means", rule: cMeans},
		}},
		{title: "Lauzon, Table 4.3: trends, by classification", anomaly: maps.Trend, draws: draws, entries: []entry{
			{name: "Mann-Kendall", rule: mannKendall, paper: "42.0 36.2 31.0"},
			{name: "Mann-Kendall, 95% level", rule: mannKendall, fixed: normal, paper: "44.2 39.0 33.1"},
			{name: "Mann-Kendall, whitened", rule: whitenedMannKendall, paper: "42.9 37.2 31.8"},
			{name: "Mann-Kendall, whitened, 95% level", rule: whitenedMannKendall, fixed: normal, paper: "46.4 41.5 35.4"},
			{name: "Spearman", rule: spearman, paper: "41.9 36.1 30.9"},
			{name: "Spearman, 95% level", rule: spearman, fixed: []float64{0.36, 0.31, 0.28}, paper: "44.1 38.7 33.0"},
			{name: "Kohonen", rule: kohonen, paper: "41.6 36.7 31.2"},
			{name: "C-means", rule: cMeans},
		}},
		{title: "Lauzon, Table 4.5: multivariate shifts, by classification", anomaly: maps.Shift, draws: draws, entries: []entry{
			{name: "Kohonen, 2 variates, equal shifts", rule: kohonen, generator: equal(2), paper: "30.5 30.3 29.5"},
			{name: "Kohonen, 2 variates", rule: kohonen, generator: unequal(2), paper: "30.6 29.5 29.9"},
			{name: "Kohonen, 5 variates, equal shifts", rule: kohonen, generator: equal(5), paper: "25.3 24.6 24.0"},
			{name: "Kohonen, 5 variates", rule: kohonen, generator: unequal(5), paper: "21.0 19.4 19.4"},
			{name: "C-means, 2 variates", rule: cMeans, generator: unequal(2)},
			{name: "C-means, 5 variates", rule: cMeans, generator: unequal(5)},
		}},
		{title: "Lauzon, Table 4.6: multivariate trends, by classification", anomaly: maps.Trend, draws: draws, entries: []entry{
			{name: "Mann-Kendall, 2 variates", rule: mannKendall, generator: unequal(2), paper: "37.8 30.5 22.8"},
			{name: "Mann-Kendall, 2 variates, 95% level", rule: mannKendall, generator: unequal(2), fixed: normal, paper: "41.6 33.6 24.8"},
			{name: "Mann-Kendall, 5 variates", rule: mannKendall, generator: unequal(5), paper: "28.5 18.4 10.9"},
			{name: "Mann-Kendall, 5 variates, 95% level", rule: mannKendall, generator: unequal(5), fixed: normal, paper: "34.7 21.5 11.4"},
			{name: "Mann-Kendall, 5 variates, whitened", rule: whitenedMannKendall, generator: unequal(5), paper: "31.4 20.5 12.9"},
			{name: "Mann-Kendall, 5 variates, whitened, 95% level", rule: whitenedMannKendall, generator: unequal(5), fixed: normal, paper: "39.5 26.7 15.2"},
			{name: "Kohonen, 2 variates", rule: kohonen, generator: unequal(2), paper: "41.5 37.6 32.6"},
			{name: "C-means, 2 variates", rule: cMeans, generator: unequal(2)},
		}},
	}
}

// chapter5 compares the pre-calibrated maps with the classical tests, the combined rule and the limit.
func chapter5() []comparison {
	const draws, multivariateDraws = 100000, 20000
	ours, scaleFree := combinedRule(combined.Options{}), combinedRule(combined.Options{ScaleFree: true})
	even := []float64{0, 0, 0} // a likelihood ratio of 1
	return []comparison{
		{title: "Lauzon, Table 5.4: shifts, by the maps", anomaly: maps.Shift, draws: draws, entries: []entry{
			{name: "Mann-Whitney", rule: mannWhitney, paper: "31.3 29.2 27.9"},
			{name: "Student", rule: student, paper: "30.8 28.8 27.5"},
			{name: "Kohonen maps", rule: kohonenMaps, paper: "31.9 30.2 29.3"},
			{name: "C-means sets", rule: cMeansMaps, paper: "33.2 32.4 32.2"},
			{name: "Combined rule, scale-free", rule: scaleFree},
			{name: "Combined rule", rule: ours},
			{name: "Bayes limit", rule: bayesLimit(maps.Shift, math.Inf(1)), fixed: even},
			{name: "Bayes limit, knowing the units", rule: bayesLimit(maps.Shift, greatestMean), fixed: even},
		}},
		{title: "Lauzon, Table 5.5: trends, by the maps", anomaly: maps.Trend, draws: draws, entries: []entry{
			{name: "Mann-Kendall", rule: mannKendall, paper: "41.8 36.4 30.9"},
			{name: "Spearman", rule: spearman, paper: "41.6 36.4 30.8"},
			{name: "Kohonen maps", rule: kohonenMaps, paper: "41.5 36.2 30.6"},
			{name: "C-means sets", rule: cMeansMaps, paper: "41.5 36.2 30.7"},
			{name: "Combined rule, scale-free", rule: scaleFree},
			{name: "Combined rule", rule: ours},
			{name: "Bayes limit", rule: bayesLimit(maps.Trend, math.Inf(1)), fixed: even},
			{name: "Bayes limit, knowing the units", rule: bayesLimit(maps.Trend, greatestMean), fixed: even},
		}},
		{title: "Lauzon, Table 5.10: multivariate shifts, by the maps", anomaly: maps.Shift, draws: multivariateDraws, entries: []entry{
			{name: "Kohonen maps, 2 variates", rule: kohonenMaps, generator: unequal(2), paper: "22.8 30.3 31.4"},
			{name: "Kohonen maps, 5 variates", rule: kohonenMaps, generator: unequal(5), paper: "10.8 31.6 26.3"},
			{name: "Combined rule, 2 variates", rule: ours, generator: unequal(2)},
			{name: "Combined rule, 5 variates", rule: ours, generator: unequal(5)},
		}},
		{title: "Lauzon, Table 5.11: multivariate trends, by the maps", anomaly: maps.Trend, draws: multivariateDraws, entries: []entry{
			{name: "Mann-Kendall, 2 variates", rule: mannKendall, generator: unequal(2), paper: "37.2 30.0 23.1"},
			{name: "Mann-Kendall, 5 variates", rule: mannKendall, generator: unequal(5), paper: "28.9 18.4 11.1"},
			{name: "Kohonen maps, 2 variates", rule: kohonenMaps, generator: unequal(2), paper: "36.4 34.6 27.7"},
			{name: "Kohonen maps, 5 variates", rule: kohonenMaps, generator: unequal(5), paper: "25.9 25.0 17.8"},
			{name: "Combined rule, 2 variates", rule: ours, generator: unequal(2)},
			{name: "Combined rule, 5 variates", rule: ours, generator: unequal(5)},
		}},
	}
}
