package expect

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

const (
	memorySteps = 600 // how many steps the regression remembers
	refitEvery  = 8
)

// autoregression predicts a series' next change from its last one and from two moving
// averages of its changes. That spans a river's momentum, a random walk, and
// noise about a steady level, where each change undoes the ones before.
type autoregression struct {
	inputs  [3]float64
	weights [3]float64
	gram    [6]float64 // upper triangle of the inputs' second moments
	cross   [3]float64
	count   int
}

func (m *autoregression) predict() float64 {
	return m.weights[0]*m.inputs[0] + m.weights[1]*m.inputs[1] + m.weights[2]*m.inputs[2]
}

// learn takes a change with outliers already clipped. Dividing the moments by
// the current scale keeps one storm from outweighing weeks of calm.
func (m *autoregression) learn(change, scale float64) {
	m.count++
	rate := 1 / float64(min(m.count, memorySteps))
	a, b, c, y := m.inputs[0]/scale, m.inputs[1]/scale, m.inputs[2]/scale, change/scale
	if y != 0 || a != 0 {
		for i, product := range [...]float64{a * a, a * b, a * c, b * b, b * c, c * c} {
			m.gram[i] += rate * (product - m.gram[i])
		}
		for i, product := range [...]float64{a * y, b * y, c * y} {
			m.cross[i] += rate * (product - m.cross[i])
		}
	}
	m.inputs = [3]float64{change, 0.55*m.inputs[1] + change, 0.88*m.inputs[2] + change}
	if c*c < 1e-30 && b*b < 1e-30 && y == 0 {
		m.inputs = [3]float64{}
	}
	if m.count%refitEvery == 0 {
		m.refit()
	}
}

// refit solves the normal equations, with a ridge that fades as evidence gathers.
func (m *autoregression) refit() {
	ridge := 1.003 + 2/float64(m.count)
	const tiny = 1e-3
	a, b, c := m.gram[0]*ridge+tiny, m.gram[1], m.gram[2]
	d, e, f := m.gram[3]*ridge+tiny, m.gram[4], m.gram[5]*ridge+tiny
	aa, ab, ac, bb, bc, cc := d*f-e*e, c*e-b*f, b*e-c*d, a*f-c*c, b*c-a*e, a*d-b*b
	determinant := a*aa + b*ab + c*ac
	if !(determinant > 0) {
		return
	}
	x, y, z := m.cross[0]/determinant, m.cross[1]/determinant, m.cross[2]/determinant
	m.weights = [3]float64{aa*x + ab*y + ac*z, ab*x + bb*y + bc*z, ac*x + bc*y + cc*z}
}

func (m *autoregression) code(c *codec.Coder) {
	c.Floats(m.inputs[:])
	c.Floats(m.weights[:])
	c.Floats(m.gram[:])
	c.Floats(m.cross[:])
	c.Int(&m.count)
	c.Check(m.count >= 0, "a negative count")
}
