package classical

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Kendall is the outcome of a Mann-Kendall test.
type Kendall struct {
	S        float64 // pairs of values that rise, less pairs that fall
	Variance float64 // of S when there is no trend
}

// Z returns (S ∓ 1)/√Variance, which is nearly standard normal for independent values with no trend.
func (k Kendall) Z() float64 {
	if k.S == 0 || k.Variance <= 0 {
		return 0
	}
	return (k.S - math.Copysign(1, k.S)) / math.Sqrt(k.Variance)
}

// P returns the two-sided p-value of Z.
func (k Kendall) P() float64 { return math.Erfc(math.Abs(k.Z()) / math.Sqrt2) }

// MannKendall tests for a monotonic trend. With t the size of each group of equal values,
//
//	Variance = (n(n−1)(2n+5) − Σ t(t−1)(2t+5)) / 18
//
// Serial correlation makes it fire too often: see [Prewhiten]. The error wraps [ErrShort] or [ErrValue].
func MannKendall(values []float64) (Kendall, error) {
	if err := check(values, 3); err != nil {
		return Kendall{}, err
	}
	buffer := make([]float64, 2*len(values))
	sorted := buffer[:copy(buffer, values)]
	falls := sortCounting(sorted, buffer[len(values):])
	tiedPairs, tiedVariance := ties(sorted)
	n := len(values)
	return Kendall{S: pairs(n) - tiedPairs - 2*float64(falls), Variance: (varianceTerm(n) - tiedVariance) / 18}, nil
}

func pairs(n int) float64        { return float64(n) * float64(n-1) / 2 }
func varianceTerm(n int) float64 { return 2 * pairs(n) * float64(2*n+5) }

// ties sums pairs and varianceTerm over the runs of equal values.
func ties[T comparable](sorted []T) (tiedPairs, variance float64) {
	for from, to := 0, 0; from < len(sorted); from = to {
		for to < len(sorted) && sorted[to] == sorted[from] {
			to++
		}
		tiedPairs += pairs(to - from)
		variance += varianceTerm(to - from)
	}
	return tiedPairs, variance
}

// HirschSlack is the Mann-Kendall test for a trend common to several variates, or seasons, that were
// observed at the same times and may be correlated (Hirsch and Slack 1984). S is the sum of theirs,
// and its variance the sum over all g and h of
//
//	(Σᵢ<ⱼ sgn((xⱼg − xᵢg)(xⱼh − xᵢh)) + 4·Σᵢ Rᵢg·Rᵢh − n(n+1)²) / 3
//
// where R are the ranks within a variate. Opposite trends cancel. The error wraps [ErrShort] or
// [ErrValue], or says that the lengths differ.
func HirschSlack(variates [][]float64) (Kendall, error) {
	if len(variates) == 0 {
		return Kendall{}, fmt.Errorf("%w: there are no variates", ErrShort)
	}
	var total Kendall
	ranked := make([][]float64, len(variates))
	for g, values := range variates {
		if len(values) != len(variates[0]) {
			return Kendall{}, fmt.Errorf("variate %d has %d values and the first has %d; keep only their common times",
				g+1, len(values), len(variates[0]))
		}
		own, err := MannKendall(values)
		if err != nil {
			return Kendall{}, fmt.Errorf("variate %d: %w", g+1, err)
		}
		total.S += own.S
		total.Variance += own.Variance
		ranked[g] = ranks(values)
		for _, other := range ranked[:g] {
			total.Variance += 2 * kendallCovariance(ranked[g], other)
		}
	}
	total.Variance = max(total.Variance, 0)
	return total, nil
}

// kendallCovariance takes two variates' ranks. Once the points are sorted by x and then y, the
// discordant pairs are those in which y falls (Knight 1966).
func kendallCovariance(x, y []float64) float64 {
	n := len(x)
	centre := float64(n+1) / 2
	points := make([][2]float64, n)
	var products float64
	for i := range points {
		points[i] = [2]float64{x[i], y[i]}
		products += (x[i] - centre) * (y[i] - centre)
	}
	slices.SortFunc(points, func(a, b [2]float64) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	xs, ys := make([]float64, n), make([]float64, n)
	for i, p := range points {
		xs[i], ys[i] = p[0], p[1]
	}
	tiedBoth, _ := ties(points)
	tiedX, _ := ties(xs)
	discordant := sortCounting(ys, xs)
	tiedY, _ := ties(ys)
	return (pairs(n) - tiedX - tiedY + tiedBoth - 2*float64(discordant) + 4*products) / 3
}
