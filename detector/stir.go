package detector

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

const (
	stirDepth  = 5 // the height of a stir that reaches a warning, roughly in e-folds of rarity
	stirPoints = 4 // a stir lasts for this many readings
)

// A stir is how unusual a series has just been, whether or not that is worth an alert of its own.
type stir struct {
	height float64 // from 0 to stirDepth
	time   int64
}

func (st *stir) observe(s *series, now int64) {
	height := 0.0
	for i := range s.channels {
		if c := &s.channels[i]; c.tier == fast && c.signed() && c.muted == 0 {
			height = max(height, stirDepth*c.standing())
		}
	}
	if height = min(height, stirDepth); height > 0 && height >= st.at(s, now) {
		st.height, st.time = height, now
	}
}

// at returns the height of a stir within a few readings of the given time.
func (st *stir) at(s *series, now int64) float64 {
	if math.Abs(float64(now-st.time)) > stirPoints*float64(s.signal.Cadence()) {
		return 0
	}
	return st.height
}

func (st *stir) code(c *codec.Coder) {
	c.Float(&st.height)
	c.Int64(&st.time)
}
