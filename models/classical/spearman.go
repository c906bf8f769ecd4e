package classical

import "math"

// Spearman returns ρ, the correlation of the values' ranks with their order. Without ties it equals
// 1 − 6·Σ(Rᵢ − i)²/(n(n² − 1)). With no trend, ρ·√(n − 1) is nearly standard normal.
// The error wraps [ErrShort] or [ErrValue].
func Spearman(values []float64) (float64, error) {
	if err := check(values, 3); err != nil {
		return 0, err
	}
	n := float64(len(values))
	centre := (n + 1) / 2
	var products, squares float64
	for i, rank := range ranks(values) {
		products += (rank - centre) * (float64(i+1) - centre)
		squares += (rank - centre) * (rank - centre)
	}
	if squares == 0 {
		return 0, nil
	}
	return products / math.Sqrt(squares*n*(n*n-1)/12), nil
}
