package classical

import "slices"

// Autocorrelation returns the lag-1 autocorrelation Σ(xᵢ − x̄)(xᵢ₋₁ − x̄) / Σ(xᵢ − x̄)².
// The error wraps [ErrShort] or [ErrValue].
func Autocorrelation(values []float64) (float64, error) {
	if err := check(values, 3); err != nil {
		return 0, err
	}
	centre := mean(values)
	var products, squares, previous float64
	for _, x := range values {
		products += (x - centre) * previous
		previous = x - centre
		squares += previous * previous
	}
	if squares == 0 {
		return 0, nil
	}
	return products / squares, nil
}

// Prewhiten returns the n − 1 values xᵢ − r·xᵢ₋₁ if the lag-1 autocorrelation r exceeds 0.1, and
// otherwise a copy of all n (Lauzon 2003, section 4.2.2). A trend raises r, so this removes part
// of the trend as well. The error wraps [ErrShort] or [ErrValue].
func Prewhiten(values []float64) ([]float64, error) {
	r, err := Autocorrelation(values)
	if err != nil {
		return nil, err
	}
	if r <= 0.1 {
		return slices.Clone(values), nil
	}
	whitened := make([]float64, len(values)-1)
	for i := range whitened {
		whitened[i] = values[i+1] - r*values[i]
	}
	return whitened, nil
}
