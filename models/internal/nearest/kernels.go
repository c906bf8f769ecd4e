package nearest

import "math"

// Every product below is wrapped in float32(...). That forbids the compiler to
// fuse it with the following addition, as it would on arm64 and GOAMD64=v3,
// where the results would then differ from the assembly's.

func searchGo(values []float32, stride int, x []float32) int {
	best, least := 0, float32(math.Inf(1))
	var sums [lanes]float32
	for j := 0; j < stride; j += lanes {
		laneDistances(values[j:], stride, x, &sums)
		for k := range sums {
			if sums[k] < least {
				best, least = j+k, sums[k]
			}
		}
	}
	return best
}

func distancesGo(values, x, out []float32) {
	for j := 0; j < len(out); j += lanes {
		laneDistances(values[j:], len(out), x, (*[lanes]float32)(out[j:]))
	}
}

// laneDistances keeps eight sums in registers, to hide the adder's latency.
func laneDistances(values []float32, stride int, x []float32, sums *[lanes]float32) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float32
	at := 0
	for _, v := range x {
		w := values[at : at+lanes : at+lanes]
		at += stride
		s0 += square(v - w[0])
		s1 += square(v - w[1])
		s2 += square(v - w[2])
		s3 += square(v - w[3])
		s4 += square(v - w[4])
		s5 += square(v - w[5])
		s6 += square(v - w[6])
		s7 += square(v - w[7])
	}
	sums[0], sums[1], sums[2], sums[3], sums[4], sums[5], sums[6], sums[7] = s0, s1, s2, s3, s4, s5, s6, s7
}

func square(v float32) float32 { return float32(v * v) }

func pullGo(values, x, rates []float32) {
	for i, v := range x {
		row := values[i*len(rates):][:len(rates)]
		for j, rate := range rates {
			row[j] += float32(rate * (v - row[j]))
		}
	}
}
