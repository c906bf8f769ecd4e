package sequential

import (
	"errors"
	"math"
)

// Errors of the inverse sequential test. Each comes with the zero [Result], which is no evidence.
var (
	// ErrShort means that there is no new value, or too little baseline to estimate from.
	ErrShort = errors.New("too few values: give one new value after a baseline of two, or three for a trend")
	// ErrValue means that a value lies outside the distribution under test.
	ErrValue = errors.New("a value does not suit the test: all must be finite and below 1e150, " +
		"Poisson counts not negative, and chi-square and exponential-trend values positive")
)

// Result holds the two log likelihood ratios of the enlarged set's estimates to the baseline's.
// The zero Result is no evidence of a change: its γ is 0.5.
type Result struct {
	LogQM float64 // ln q(m), the ratio over the m baseline values
	LogQN float64 // ln q(n), the ratio over all n = m+j values
}

// LogOdds returns ln((1−γ)/γ) = (ln q(n) − ln q(m))/2. It goes on growing after γ has
// underflowed, so set thresholds on it.
func (r Result) LogOdds() float64 { return r.LogQN/2 - r.LogQM/2 }

// Gamma returns the no-change probability γ = 1/(1 + √(q(n)/q(m))).
func (r Result) Gamma() float64 { return 1 / (1 + math.Exp(r.LogOdds())) }

// Alpha returns α = (1 − q(m))/(q(n) − q(m)), the probability of wrongly rejecting the
// baseline's estimates. It leaves [0, 1] unless q(m) ≤ 1 ≤ q(n), and is 0.5 when q(m) = q(n).
func (r Result) Alpha() float64 { return errorProbability(r.LogQM, r.LogQN) }

// Beta returns β = q(m)(q(n) − 1)/(q(n) − q(m)), the probability of wrongly keeping the
// baseline's estimates. It has the same limits as [Result.Alpha].
func (r Result) Beta() float64 { return errorProbability(-r.LogQN, -r.LogQM) }

// errorProbability returns (1 − eᵃ)/(eᵇ − eᵃ), scaled by the larger power so that neither overflows.
func errorProbability(a, b float64) float64 {
	if a == b {
		return 0.5
	}
	if a == 0 {
		return 0
	}
	// |eˣ − eʸ| = exp(max(x, y))·(1 − exp(−|x − y|))
	p := math.Exp(max(0, a)-max(a, b)) * math.Expm1(-math.Abs(a)) / math.Expm1(-math.Abs(a-b))
	if (a < 0) != (a < b) {
		return -p
	}
	return p
}

// newResult refuses ratios that unusable values have made NaN or infinite.
func newResult(logQM, logQN float64) (Result, error) {
	if !finite(logQM) || !finite(logQN) {
		return Result{}, ErrValue
	}
	return Result{LogQM: logQM, LogQN: logQN}, nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
