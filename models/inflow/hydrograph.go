package inflow

import "math"

// horizon is more days than the longest hydrograph lasts.
const horizon = 64

// ordinates is a unit hydrograph: the share of today's water that arrives on each day from today.
type ordinates struct {
	shares [horizon]float64
	days   int
}

// set makes the hydrograph that peaks after peak days, and ends recession days later.
func (o *ordinates) set(shape Hydrograph, peak, recession float64) {
	duration := peak + recession
	o.days = int(duration) + 1
	shares := o.shares[:o.days]
	if shape == Triangle {
		triangle(shares, peak, duration)
	} else {
		gamma(shares, peak, duration)
	}
}

// triangle gives each day its area under the triangle.
func triangle(shares []float64, peak, duration float64) {
	rising, falling := 1/(peak*duration), 1/((duration-peak)*duration)
	before := 0.0
	for day := range shares {
		arrived := 1.0
		if t := float64(day + 1); t < peak {
			arrived = t * t * rising
		} else if t < duration {
			arrived -= (duration - t) * (duration - t) * falling
		}
		shares[day], before = arrived-before, arrived
	}
}

// gamma samples t^(α−1)·exp(−λt) at the middle of each day. The peak is (α−1)/λ, and the
// duration is the 97.5% point, which is close to (α + z√α + (z²−1)/3)/λ with z = 1.96:
// a quadratic in √α. The tail is cut off there and the rest scaled up, so no water is lost.
func gamma(shares []float64, peak, duration float64) {
	const z = 1.96
	ratio := duration / peak
	root := (z + math.Sqrt(z*z+4*(ratio-1)*(ratio+(z*z-1)/3))) / (2 * (ratio - 1))
	power, perPeak := root*root-1, 1/peak
	sum := 0.0
	for day := range shares {
		t := (float64(day) + 0.5) * perPeak
		share := exp2(power * (log2(t) - (t-1)*math.Log2E))
		if day == len(shares)-1 {
			share *= duration - float64(day)
		}
		shares[day] = share
		sum += share
	}
	scale := 1 / sum
	for day := range shares {
		shares[day] *= scale
	}
}

// spread adds a depth of water to the days on which it will arrive.
func (o *ordinates) spread(depth float64, transit *[horizon]float64, today uint) {
	for day, share := range o.shares[:o.days] {
		transit[(today+uint(day))%horizon] += depth * share
	}
}
