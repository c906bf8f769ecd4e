package sequential

// Summary describes a set of values. The zero Summary is the empty set.
type Summary struct {
	Count    int
	Mean     float64
	Variance float64 // with divisor Count−1; zero below two values
}

// Summarize returns the summary of values. Equal values have a variance of exactly zero.
func Summarize(values []float64) Summary {
	if len(values) < 2 {
		if len(values) == 0 {
			return Summary{}
		}
		return Summary{Count: 1, Mean: values[0]}
	}
	// Sums about the first value keep their digits when the level far exceeds the spread.
	var sum, squares float64
	for _, x := range values {
		d := x - values[0]
		sum += d
		squares += d * d
	}
	n := float64(len(values))
	return Summary{Count: len(values), Mean: values[0] + sum/n, Variance: max(0, squares-sum*sum/n) / (n - 1)}
}

// Add returns the summary of s's values and x.
func (s Summary) Add(x float64) Summary { return s.Merge(Summary{Count: 1, Mean: x}) }

// Merge returns the summary of both sets of values together.
func (s Summary) Merge(other Summary) Summary {
	if other.Count <= 0 {
		return s
	}
	if s.Count <= 0 {
		return other
	}
	n := float64(s.Count + other.Count)
	shift := other.Mean - s.Mean
	share := float64(other.Count) / n
	return Summary{
		Count:    s.Count + other.Count,
		Mean:     s.Mean + shift*share,
		Variance: (s.squares() + other.squares() + shift*shift*share*float64(s.Count)) / (n - 1),
	}
}

// squares returns the sum of squared deviations from the mean.
func (s Summary) squares() float64 { return s.Variance * float64(s.Count-1) }
