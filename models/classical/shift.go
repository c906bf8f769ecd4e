package classical

import "math"

// Margin is the fewest values on either side of a split.
const Margin = 5

// Split is the division of a record at which a statistic lies farthest from zero.
//
// Being a maximum over splits, the statistic does not follow the distribution for one split chosen
// beforehand. Get its p-value by permuting the record.
type Split struct {
	Index     int     // of the first value after the shift, from Margin to n − Margin
	Statistic float64 // positive if the later values are the higher
}

// Student returns the split with the largest |t|, in O(n) time and without allocating:
//
//	t = (x̄₂ − x̄₁) / (s·√(1/n₁ + 1/n₂))
//
// The pooled variance s² has the divisor n − 2; the thesis's equation 4.2 prints n − 1.
// A step without noise has a huge, though finite, t. The error wraps [ErrShort] or [ErrValue].
func Student(values []float64) (Split, error) {
	if err := check(values, 2*Margin); err != nil {
		return Split{}, err
	}
	centre := mean(values)
	split := widestSplit(values, centre)
	if split.Statistic == 0 {
		return split, nil
	}
	var total float64
	for _, x := range values {
		total += (x - centre) * (x - centre)
	}
	within := max(total-split.Statistic*split.Statistic, total*1e-15)
	split.Statistic /= math.Sqrt(within / float64(len(values)-2))
	return split, nil
}

// MannWhitney returns the split with the largest |u|, where R₁ is the sum of the earlier ranks:
//
//	u = (n₁(n+1)/2 − R₁) / √(n₁n₂(n+1)/12)
//
// Ties share their mean rank; as in the thesis's equation 4.3, the variance is not corrected for
// them. The error wraps [ErrShort] or [ErrValue].
func MannWhitney(values []float64) (Split, error) {
	if err := check(values, 2*Margin); err != nil {
		return Split{}, err
	}
	n := float64(len(values))
	split := widestSplit(ranks(values), (n+1)/2)
	split.Statistic /= math.Sqrt(n * (n + 1) / 12)
	return split, nil
}

// widestSplit maximizes |x̄₂ − x̄₁| / √(1/n₁ + 1/n₂), whose square is the sum of squares between the parts.
func widestSplit(values []float64, centre float64) Split {
	n := len(values)
	best := Split{Index: Margin}
	var sum, widest float64
	for i, x := range values[:n-Margin] {
		sum += centre - x
		if i+1 < Margin {
			continue
		}
		if between := sum * sum * float64(n) / (float64(i+1) * float64(n-i-1)); between > widest {
			widest, best = between, Split{i + 1, sum}
		}
	}
	best.Statistic = math.Copysign(math.Sqrt(widest), best.Statistic)
	return best
}
