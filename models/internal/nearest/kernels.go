package nearest

import "math"

// Every product below is wrapped in float32(...). That forbids the compiler to
// fuse it with the following addition, as it would on arm64 and GOAMD64=v3,
// where the results would then differ from the assembly's.

func searchGo(values []float32, stride int, x []float32) int {
	best, least := 0, float32(math.Inf(1))
	for j := 0; j < stride; j += 4 {
		a, b, c, d := fourDistances(values[j:], stride, x)
		for k, distance := range [4]float32{a, b, c, d} {
			if distance < least {
				best, least = j+k, distance
			}
		}
	}
	return best
}

func distancesGo(values, x, out []float32) {
	for j := 0; j < len(out); j += 4 {
		out[j], out[j+1], out[j+2], out[j+3] = fourDistances(values[j:], len(out), x)
	}
}

// fourDistances keeps four independent sums going, to hide the adder's latency.
func fourDistances(values []float32, stride int, x []float32) (a, b, c, d float32) {
	for i, v := range x {
		w := (*[4]float32)(values[i*stride:])
		da, db, dc, dd := v-w[0], v-w[1], v-w[2], v-w[3]
		a += float32(da * da)
		b += float32(db * db)
		c += float32(dc * dc)
		d += float32(dd * dd)
	}
	return a, b, c, d
}

func pullGo(values, x, rates []float32) {
	for i, v := range x {
		row := values[i*len(rates):][:len(rates)]
		for j, rate := range rates {
			row[j] += float32(rate * (v - row[j]))
		}
	}
}
