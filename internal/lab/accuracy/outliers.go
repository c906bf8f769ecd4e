package accuracy

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/detector"
)

const (
	dailyFiles    = "daily/*.csv.gz"
	corruptShare  = 0.05
	outlierWarmUp = 365 // readings
)

type scoredReading struct {
	score   float64
	corrupt bool
}

// misjudged holds the percentages of clean readings flagged, and of corrupt ones missed.
type misjudged struct{ flagged, missed float64 }

func (m misjudged) sum() float64 { return m.flagged + m.missed }

// atBestThreshold tries a threshold between each two different scores.
func atBestThreshold(readings []scoredReading) misjudged {
	readings = slices.SortedFunc(slices.Values(readings), func(a, b scoredReading) int { return cmp.Compare(b.score, a.score) })
	corrupt := 0
	for _, r := range readings {
		if r.corrupt {
			corrupt++
		}
	}
	best, found := misjudged{missed: 100}, 0
	for i, r := range readings {
		if r.corrupt {
			found++
		}
		here := misjudged{100 * float64(i+1-found) / float64(len(readings)-corrupt), 100 * float64(corrupt-found) / float64(corrupt)}
		if i+1 < len(readings) && readings[i+1].score < r.score && here.sum() < best.sum() {
			best = here
		}
	}
	return best
}

// watchOutliers follows Lauzon (2003): errors are normal, with the record's own SD. The whole
// record is first raised by six SDs, or a negative flow would reveal an error.
func watchOutliers(river series, random *rand.Rand) (misjudged, error) {
	river = river.editable()
	sd := stat.PopStdDev(river.values, nil)
	readings := make([]scoredReading, len(river.values))
	for i := range readings {
		river.values[i] += 6 * sd
		if readings[i].corrupt = random.Float64() < corruptShare; readings[i].corrupt {
			river.values[i] += sd * random.NormFloat64()
		}
	}
	_, err := setup{onGrade: func(g detector.Grade) {
		if i, _ := slices.BinarySearch(river.times, g.Reading.Time.Unix()); !math.IsNaN(g.OutlierScore) {
			readings[i].score = g.OutlierScore
		}
	}}.watch([]series{river})
	return atBestThreshold(readings[min(outlierWarmUp, len(readings)):]), err
}

func outlierFigures(rivers []misjudged) []figure {
	var mean misjudged
	for _, m := range rivers {
		mean.flagged += m.flagged / float64(len(rivers))
		mean.missed += m.missed / float64(len(rivers))
	}
	return []figure{{"Clean days flagged, U", mean.flagged, 1}, {"Errors missed, C", mean.missed, 1}, {"U + C", mean.sum(), 1}}
}

func outliersSuite(s Settings) (trial, error) {
	files, _, err := s.records(dailyFiles)
	var rivers []series
	var names []string
	for _, file := range files {
		for _, river := range file.columns {
			rivers, names = append(rivers, river), append(names, river.variable)
		}
	}
	return func(seed uint64) ([]table, error) {
		outcomes, err := inParallel(rivers, func(i int, river series) (misjudged, error) { return watchOutliers(river, randomFor(seed, i)) })
		return []table{{"Outliers in daily flows",
			"Simulated errors on 5% of the days. Percentages are at each river's best threshold on `outlier_score`, after a year's warm-up.",
			"River", rowsOf(names, outcomes, outlierFigures)}}, err
	}, err
}
