package inflow

import "math"

// A fit raises levels to powers a billion times. Interpolating in these tables is
// several times faster than math.Pow, and good to about one part in 100,000.
const tableBits = 8

var (
	log2Table = tabulate(func(x float64) float64 { return math.Log2(1 + x) })
	exp2Table = tabulate(math.Exp2)
)

// tabulate returns f and its rise over each of the equal steps from 0 to 1.
func tabulate(f func(float64) float64) (table [1 << tableBits]struct{ value, rise float64 }) {
	for i := range table {
		table[i].value = f(float64(i) / (1 << tableBits))
		table[i].rise = f(float64(i+1)/(1<<tableBits)) - table[i].value
	}
	return table
}

// log2 needs x ≥ 0, and returns −1023 for 0.
func log2(x float64) float64 {
	const rest = 52 - tableBits
	bits := int64(math.Float64bits(x))
	entry := &log2Table[uint8(bits>>rest)]
	return float64(bits>>52&0x7ff-1023) + entry.value + entry.rise*(float64(bits&(1<<rest-1))*(1.0/(1<<rest)))
}

// exp2 needs x < 1023, and returns 0 below −100.
func exp2(x float64) float64 {
	if x < -100 {
		return 0
	}
	scaled := (x + 1023) * (1 << tableBits)
	whole := int64(scaled)
	entry := &exp2Table[uint8(whole)]
	return (entry.value + entry.rise*(scaled-float64(whole))) * math.Float64frombits(uint64(whole>>tableBits)<<52)
}
