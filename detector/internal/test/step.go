package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// stepJump is how much larger a step may turn out than the change with which it began.
const stepJump = 1.3

// step finds a change that came at once and has held since, as an offset in a
// sensor does. A storm rises over several readings and goes on moving, which
// counts against it twice.
type step struct {
	stateless
	held int // points on each side of the change
}

func newStep(held int) func(*Options) statistic {
	return func(*Options) statistic { return step{held: held} }
}

func (s step) measure(track *expect.Track, signal *expect.Signal) float64 {
	first := track.At(s.held - 1)
	scale := errorScale(first, signal)
	size := stepJump * lesser(first.Level-track.At(s.held).Level, 2*(first.Value-track.At(s.held).Value))
	if math.Abs(size) < 1.5*scale {
		return 0
	}
	// Pairs at growing distances on both sides must all agree, but for the worst in six.
	var differences, changes [16]float64
	for i := range s.held {
		after := track.At(s.held - 1 - i).Level
		differences[i] = math.Copysign(1, size) * (after - track.At(s.held+i).Level)
		if i > 0 {
			changes[i-1] = math.Abs(after - track.At(s.held-i).Level)
		}
	}
	held := smallest(differences[:s.held], s.held/6)
	roughness := smallest(changes[:s.held-1], s.held/2-1)
	return math.Copysign(max(min(math.Abs(size), held), 0), size) / (scale + roughness)
}

// smallest returns the value with rank others below it. It reorders values, which are few.
func smallest(values []float64, rank int) float64 {
	for i := 0; i <= rank; i++ {
		least := i
		for j := i + 1; j < len(values); j++ {
			if values[j] < values[least] {
				least = j
			}
		}
		values[i], values[least] = values[least], values[i]
	}
	return values[rank]
}
