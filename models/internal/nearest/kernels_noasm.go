//go:build !amd64 || noasm

package nearest

func search(values []float32, stride int, x []float32) int { return searchGo(values, stride, x) }

func distances(values, x, out []float32) { distancesGo(values, x, out) }

func pull(values, x, rates []float32) { pullGo(values, x, rates) }
