package analyze

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Serial correlation up to this is ignored, as in the thesis's rule for pre-whitening.
const negligibleCorrelation = 0.1

// serialCorrelation is the lag-1 correlation of a record without its change, and the error of that estimate.
type serialCorrelation struct{ r, se float64 }

// estimateCorrelation takes the correlation about the best shape, so that a change is not mistaken for
// correlation. Fitting the shape also takes out some real correlation, which is put back: the bias
// of r is about −(1 + 3r)/n for a mean (Kendall 1954), and grows with each part that is fitted.
func estimateCorrelation(values []float64, best shape) serialCorrelation {
	if stat.StdDev(best.residuals, nil) <= 1e-6*stat.StdDev(values, nil) {
		return serialCorrelation{}
	}
	n := float64(len(values))
	r := lagOne(normalScores(best.residuals))
	fitted := 2 + 3*float64(max(1, len(best.splits)))
	r = max(-0.99, min(0.99, r+(fitted*(1+r)+2*r)/n))
	return serialCorrelation{r, math.Sqrt((1 - r*r) / n)}
}

// ascending returns the indexes of the values from the lowest to the highest.
func ascending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	return order
}

// centredRanks gives each value its rank less the mean rank; equal values share theirs.
func centredRanks(values []float64) []float64 {
	sorted := slices.Sorted(slices.Values(values))
	ranks := make([]float64, len(values))
	for i, x := range values {
		below := sort.SearchFloat64s(sorted, x)
		through := sort.Search(len(sorted), func(j int) bool { return sorted[j] > x })
		ranks[i] = float64(below+through-len(values)) / 2
	}
	return ranks
}

func normalScores(values []float64) []float64 {
	scores := centredRanks(values)
	for i, rank := range scores {
		scores[i] = distuv.UnitNormal.Quantile(0.5 + rank/float64(len(values)+1))
	}
	return scores
}

// shuffler rearranges a record as it might have been without a change. It puts the record's own
// values in the rank order of an AR(1) process, so their distribution and ties are kept. Each draw
// has its own r, since r is only an estimate. With no correlation, this is a plain permutation.
type shuffler struct {
	serialCorrelation serialCorrelation
	random            *rand.Rand
}

// next returns the variates rearranged alike. byValue is ascending of their mean.
func (s shuffler) next(variates [][]float64, byValue []int) [][]float64 {
	var places []int
	if s.serialCorrelation.r == 0 {
		places = s.random.Perm(len(byValue))
	} else {
		r := max(0, min(0.995, s.serialCorrelation.r+s.serialCorrelation.se*s.random.NormFloat64()))
		process := make([]float64, len(byValue))
		x := s.random.NormFloat64() / math.Sqrt(1-r*r)
		for i := range process {
			x = r*x + s.random.NormFloat64()
			process[i] = x
		}
		places = ascending(process)
	}
	drawn := make([][]float64, len(variates))
	for v, values := range variates {
		drawn[v] = make([]float64, len(values))
		for rank, place := range places {
			drawn[v][place] = values[byValue[rank]]
		}
	}
	return drawn
}

// distribution holds a statistic's magnitudes: first the record's, then its rearrangements'.
type distribution []float64

// pValues returns for each entry the share of all entries that are as large, but for rounding.
func (d distribution) pValues() []float64 {
	sorted := slices.Sorted(slices.Values(d))
	p := make([]float64, len(d))
	for i, x := range d {
		p[i] = float64(len(d)-sort.SearchFloat64s(sorted, x*(1-1e-9))) / float64(len(d))
	}
	return p
}

func (d distribution) p() float64 { return d.pValues()[0] }

// threshold returns the magnitude that the record's must exceed for p ≤ level.
func (d distribution) threshold(level float64) float64 {
	sorted := slices.Sorted(slices.Values(d[1:]))
	return sorted[len(sorted)-max(1, int(level*float64(len(d))+1e-9))]
}

// pooledP is the p-value of the smallest of several tests' p-values (Westfall and Young 1993), with
// ties broken by their mean. The distributions come from the same rearrangements.
func pooledP(tests []distribution) float64 {
	evidence, total := make(distribution, len(tests[0])), make([]float64, len(tests[0]))
	for _, test := range tests {
		for i, p := range test.pValues() {
			evidence[i], total[i] = max(evidence[i], 1-p), total[i]+1-p
		}
	}
	floats.AddScaled(evidence, 1/float64(2*len(tests)*len(evidence)), total)
	return evidence.p()
}
