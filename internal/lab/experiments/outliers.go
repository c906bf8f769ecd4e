package experiments

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// outlierTest is a row of Table 5.14. The thesis's figures are U + C on its three rivers.
type outlierTest struct {
	name, paper string
	scores      func(flows []float64) ([]float64, error)
}

func outlierTests() []outlierTest {
	kohonen := func(s *maps.Score, i int) float64 { return s.Kohonen.AmplitudeAt[i] }
	cMeans := func(s *maps.Score, i int) float64 { return s.CMeans.AmplitudeAt[i] }
	size := func(s *maps.Score, i int) float64 { return (s.Kohonen.SizeAt[i] + s.CMeans.SizeAt[i]) * s.Range }
	return []outlierTest{
		{"Gradient", "21.9, 28.1, 42.1", gradients},
		{"Product of gradients", "32.9, 38.4, 58.5", gradientProducts},
		{"Kohonen, 5", "29.0, 26.0, 47.7", mapped(5, kohonen)},
		{"C-means, 5", "28.1, 23.5, 46.9", mapped(5, cMeans)},
		{"Kohonen, 7", "29.6, 29.4, 48.2", mapped(7, kohonen)},
		{"C-means, 7", "30.9, 26.8, 55.5", mapped(7, cMeans)},
		{"Kohonen, 10", "38.4, 39.8, 59.9", mapped(10, kohonen)},
		{"C-means, 10", "60.6, 59.5, 71.2", mapped(10, cMeans)},
		{"Both, 5, in the sensor's units", "", mapped(5, size)},
	}
}

func outliers(s Settings) ([]Table, error) {
	table := Table{Title: "Lauzon, Table 5.14: outliers"}
	if s.Data == "" {
		table.Note = "Skipped: set GAUGEWATCH_DATA to the folder of real records, which holds daily/camels.csv.gz."
		return []Table{table}, nil
	}
	rivers, err := readRivers(filepath.Join(s.Data, "daily", "camels.csv.gz"))
	if err != nil {
		return nil, fmt.Errorf("%w; correct GAUGEWATCH_DATA, or unset it to skip this table", err)
	}
	copies := max(1, int(math.Round(5*s.Scale)))
	table.Note = fmt.Sprintf("The percentages of clean and of corrupted readings misjudged, added up, on the daily flows of %d US rivers (USGS, as in CAMELS) "+
		"with simulated errors in 5%% of the readings. Each river's threshold is chosen on %d copies of it and judged on %[2]d with other errors. "+
		"The thesis's figures are for three Canadian rivers.", len(rivers), copies)
	table.Columns = []string{"Test, window", "Best, median and worst river"}
	for _, test := range outlierTests() {
		sums, err := simulate(s, 514, len(rivers), func(random *rand.Rand, river int) (float64, error) {
			return test.errorSum(random, rivers[river], copies)
		})
		if err != nil {
			return nil, err
		}
		slices.Sort(sums)
		ours := fmt.Sprintf("%.1f, %.1f, %.1f", sums[0], sums[len(sums)/2], sums[len(sums)-1])
		table.Rows = append(table.Rows, Row{test.name, []Figure{{ours, test.paper}}})
	}
	return []Table{table}, nil
}

// errorSum corrupts copies of a record with normal errors as large as its SD, and returns U + C.
func (t outlierTest) errorSum(random *rand.Rand, record []float64, copies int) (float64, error) {
	var samples [2]sample // to choose the threshold, and to judge it
	sd := stat.StdDev(record, nil)
	for n := range 2 * copies {
		flows, corrupted := slices.Clone(record), make([]bool, len(record))
		for i := range flows {
			if corrupted[i] = random.Float64() < synthetic.OutlierRate; corrupted[i] {
				flows[i] += sd * random.NormFloat64()
			}
		}
		scores, err := t.scores(flows)
		if err != nil {
			return 0, err
		}
		for i, score := range scores {
			samples[n%2].add(math.Abs(score), corrupted[i])
		}
	}
	falseAlarms, misses := samples[1].errorsAt(samples[0].bestThreshold())
	return falseAlarms + misses, nil
}

// gradients is the thesis's equation 5.2.
func gradients(flows []float64) ([]float64, error) {
	scores := make([]float64, len(flows))
	for i := 1; i < len(flows); i++ {
		scores[i] = flows[i] - flows[i-1]
	}
	return scores, nil
}

// gradientProducts is its equation 5.3.
func gradientProducts(flows []float64) ([]float64, error) {
	scores := make([]float64, len(flows))
	for i := 1; i < len(flows)-1; i++ {
		scores[i] = (flows[i] - flows[i-1]) * (flows[i+1] - flows[i])
	}
	return scores, nil
}

// mapped adds up a reading's share of the score of every window that holds it.
func mapped(length int, share func(score *maps.Score, position int) float64) func([]float64) ([]float64, error) {
	return func(flows []float64) ([]float64, error) {
		model, err := maps.Embedded(maps.Spec{Anomaly: maps.Outlier, Length: length, Variates: 1})
		if err != nil {
			return nil, err
		}
		var score maps.Score
		scores := make([]float64, len(flows))
		for start := range len(flows) - length + 1 {
			if score, err = model.Score(flows[start : start+length]); err != nil {
				return nil, err
			}
			for i := range length {
				scores[start+i] += share(&score, i)
			}
		}
		return scores, nil
	}
}

// readRivers reads a gzipped CSV file of a date and a flow for each river, leaving out empty cells.
func readRivers(path string) ([][]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	rows, err := csv.NewReader(text).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) == 0 || len(rows[0]) < 2 {
		return nil, fmt.Errorf("%s has no column of flows", path)
	}
	rivers := make([][]float64, len(rows[0])-1)
	for k := range rivers {
		for line, row := range rows[1:] {
			if row[k+1] == "" {
				continue
			}
			flow, err := strconv.ParseFloat(row[k+1], 64)
			if err != nil {
				return nil, fmt.Errorf("%s line %d: %q is not a flow", path, line+2, row[k+1])
			}
			rivers[k] = append(rivers[k], flow)
		}
		if len(rivers[k]) < 365 {
			return nil, fmt.Errorf("%s: river %s has less than a year of flows", path, rows[0][k+1])
		}
	}
	return rivers, nil
}
