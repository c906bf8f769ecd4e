//go:build !noasm

package nearest

import "golang.org/x/sys/cpu"

func search(values []float32, stride int, x []float32) int {
	if cpu.X86.HasAVX2 {
		return searchAVX2(&values[0], stride, &x[0], len(x))
	}
	return searchGo(values, stride, x)
}

func distances(values, x, out []float32) {
	if cpu.X86.HasAVX2 {
		distancesAVX2(&values[0], len(out), &x[0], len(x), &out[0])
		return
	}
	distancesGo(values, x, out)
}

func pull(values, x, rates []float32) {
	if cpu.X86.HasAVX2 {
		pullAVX2(&values[0], len(rates), &x[0], len(x), &rates[0])
		return
	}
	pullGo(values, x, rates)
}

// The assembly checks no bounds: stride must be a positive multiple of lanes,
// dims positive, and values dims*stride long.

//go:noescape
func searchAVX2(values *float32, stride int, x *float32, dims int) int

//go:noescape
func distancesAVX2(values *float32, stride int, x *float32, dims int, out *float32)

//go:noescape
func pullAVX2(values *float32, stride int, x *float32, dims int, rates *float32)
