package expect

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

// Typical is a running mean of magnitudes that a few huge ones cannot move far.
type Typical struct {
	Mean  float64
	Count int
}

// Add takes a magnitude, remembering about memory of them. It counts as at most
// clip times the mean plus floor, so that a lasting change is followed geometrically.
func (t *Typical) Add(magnitude, memory, clip, floor float64) {
	if t.Count++; t.Count > 4 {
		magnitude = min(magnitude, clip*(t.Mean+floor))
	}
	t.Mean += (magnitude - t.Mean) / min(float64(t.Count), memory)
	if t.Mean < 1e-100 { // a constant series must not decay into slow denormal numbers
		t.Mean = 0
	}
}

// Code stores or restores t.
func (t *Typical) Code(c *codec.Coder) {
	c.Float(&t.Mean)
	c.Int(&t.Count)
	c.Check(t.Count >= 0, "a negative count")
}

// Clip limits x to ±limit.
func Clip(x, limit float64) float64 { return max(-limit, min(x, limit)) }

// Median3 returns the middle one of three numbers.
func Median3(a, b, c float64) float64 { return max(min(a, b), min(max(a, b), c)) }

// Lesser returns the one nearer to zero, or zero when their signs differ.
func Lesser(a, b float64) float64 { return Median3(a, b, 0) }
