// Package nearest holds prototypes in the layout that vector instructions
// need, and does the arithmetic that Kohonen maps and fuzzy c-means share.
//
// Each kernel exists in AVX2 assembly and in Go. Both do the same float32
// operations in the same order, so their results agree bit for bit.
// Processors without AVX2, and builds with -tags noasm, use the Go one.
package nearest

// lanes is the number of float32 values in an AVX2 register.
const lanes = 8

// far fills the unused lanes. No input in the unit cube is ever nearest to it.
const far = 1e12

// Table is a list of prototypes of equal dimension. Inputs and prototypes must
// be finite and of a size near 1; see Frame.
type Table struct {
	count, dims, stride int
	// values is dimension-major: element d of prototype j is at d*stride+j.
	values []float32
}

// NewTable returns count prototypes at the origin. Both sizes must be positive.
func NewTable(count, dims int) *Table {
	stride := (count + lanes - 1) / lanes * lanes
	t := &Table{count: count, dims: dims, stride: stride, values: make([]float32, dims*stride)}
	for j := count; j < stride; j++ {
		t.values[j] = far
	}
	return t
}

// Len is the number of prototypes.
func (t *Table) Len() int { return t.count }

// Set replaces prototype j.
func (t *Table) Set(j int, x []float32) {
	for d, v := range x[:t.dims] {
		t.values[d*t.stride+j] = v
	}
}

// Prototype returns a copy of prototype j.
func (t *Table) Prototype(j int) []float32 {
	x := make([]float32, t.dims)
	for d := range x {
		x[d] = t.values[d*t.stride+j]
	}
	return x
}

// Scratch returns zeros, one per prototype, with the spare capacity that
// Distances and Pull need.
func (t *Table) Scratch() []float32 { return make([]float32, t.count, t.stride) }

// Nearest returns the prototype nearest to x, and the first of them in a tie.
func (t *Table) Nearest(x []float32) int { return search(t.values, t.stride, x[:t.dims]) }

// Distances writes the squared distance from x to each prototype into out,
// which must come from Scratch.
func (t *Table) Distances(x, out []float32) { distances(t.values, x[:t.dims], out[:t.stride]) }

// Pull moves each prototype j the fraction rates[j] of the way to x. The rates
// must come from Scratch, and must not have been through Distances.
func (t *Table) Pull(x, rates []float32) { pull(t.values, x[:t.dims], rates[:t.stride]) }
