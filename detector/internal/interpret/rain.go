package interpret

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	// An amount is out of the question at this many times the limit of the wet days' maxima, whose tail is heavy.
	downpourFactor = 5
	leastWetDays   = 16
	// It has rained without a break for too long after this many times the longest spell, and at least this long.
	spellFactor, leastSpell, leastSpellReadings = 3, 36 * expect.Hour, 24
)

// rain has no level to expect: a dry month and a storm are both ordinary. Only impossible amounts are trouble.
type rain struct {
	amounts, spells maxima
	spell           int64 // microseconds since the latest zero
}

func (r *rain) take(s *step, budget float64) Trouble {
	if s.value == 0 {
		if r.spell > 0 {
			r.spells.add(s.time, float64(r.spell))
		}
		r.spell = 0
		return Trouble{Usual: true}
	}
	r.spell += s.covered()
	if s.value < 0 {
		return departure(s, 0, 1, 1, 0)
	}
	if limit := downpourFactor * r.amounts.limit(budget); len(r.amounts.days) >= leastWetDays && s.value > limit {
		r.amounts.addExcess(s.time, limit)
		return departure(s, 0, s.value, limit, 0)
	}
	r.amounts.add(s.time, s.value)
	return Trouble{Usual: true}
}

// endless reports whether the series has been above zero for longer than rain is. It is then a level, perhaps a stuck one.
func (r *rain) endless(s *step) bool {
	return s.value != 0 && r.spell > max(leastSpell, leastSpellReadings*s.cadence) && float64(r.spell) > spellFactor*r.spells.largest()
}

func (r *rain) code(c *codec.Coder) {
	r.amounts.code(c)
	r.spells.code(c)
	c.Int64(&r.spell)
}
