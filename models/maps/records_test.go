package maps

import (
	"compress/gzip"
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// dailyFlows returns each river's readings, without the missing ones.
func dailyFlows(t *testing.T) [][]float64 {
	file, err := os.Open(records.Path(t, "daily/camels.csv.gz"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	text, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(text).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rivers := make([][]float64, len(rows[0])-1)
	for _, row := range rows[1:] {
		for i, field := range row[1:] {
			if flow, err := strconv.ParseFloat(field, 64); err == nil {
				rivers[i] = append(rivers[i], flow)
			}
		}
	}
	return rivers
}

// This is the experiment of Lauzon's Table 5.14, on other rivers. There the maps
// and the gradient test are about equal. Sizes in the sensor's units should win.
func TestOutlierSizesBeatTheGradientOnRealRivers(t *testing.T) {
	const length = 5
	model, random := embedded(t, Spec{Outlier, length, 1}), rand.New(rand.NewPCG(2003, 0))
	for river, flows := range dailyFlows(t) {
		sd, corrupted := stat.StdDev(flows, nil), make([]bool, len(flows))
		for i := range flows {
			if corrupted[i] = random.Float64() < synthetic.OutlierRate; corrupted[i] {
				flows[i] += sd * random.NormFloat64()
			}
		}
		sizes, amplitudes := make([]float64, len(flows)), make([]float64, len(flows))
		for start := range len(flows) - length + 1 {
			s := score(t, model, flows[start:start+length])
			for i := range length {
				sizes[start+i] += (s.Kohonen.SizeAt[i] + s.CMeans.SizeAt[i]) * s.Range
				amplitudes[start+i] += s.Kohonen.AmplitudeAt[i] + s.CMeans.AmplitudeAt[i]
			}
		}
		gradients := slices.Clone(flows)
		for i := range flows {
			gradients[i] -= flows[max(i-1, 0)]
		}
		bySize, byGradient := errorSum(sizes, corrupted), errorSum(gradients, corrupted)
		t.Logf("river %d: U + C is %.1f%% by size, %.1f%% by amplitude, %.1f%% by gradient", river+1, bySize, errorSum(amplitudes, corrupted), byGradient)
		if bySize >= byGradient {
			t.Errorf("river %d: the maps are no better than the gradient", river+1)
		}
	}
}

// errorSum is the least sum of the percentages of clean and of corrupted
// readings that one threshold misjudges.
func errorSum(statistics []float64, corrupted []bool) float64 {
	var verdicts []verdict
	for i, statistic := range statistics {
		verdicts = append(verdicts, verdict{math.Abs(statistic), corrupted[i]})
	}
	return 2 * falseDecisions(verdicts)
}
