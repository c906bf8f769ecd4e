package main

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// This file simulates healthy series of the sorts that a utility has, and that real records are few of.

// A part gives its share of a series at each time, in hours. It is called once for each reading, in order.
type part func(hour float64) float64

// simulator draws the parts of a series with a reading every step hours.
type simulator struct {
	dice
	step float64
}

// simulate returns a series.
func simulate(d dice) *Record {
	cadences := []int64{minute / 6, minute, minute, 5 * minute, 5 * minute, 10 * minute, 15 * minute, 15 * minute, 15 * minute, 30 * minute, expect.Hour, expect.Hour, 2 * expect.Hour, expect.Day}
	cadence := cadences[d.IntN(len(cadences))]
	s := simulator{d, float64(cadence) / float64(expect.Hour)}
	signal, noise := s.signal()
	if d.chance(0.4) { // frequent readings are often as noisy as their means over a quarter of an hour allow
		noise *= math.Sqrt(max(0.25/s.step, 1))
	}
	grid, tails := noise*d.scale(0.01, 5), []float64{0, 0, 0, 0.15, 0.3, 0.5}[d.IntN(6)]
	r := &Record{Family: simulatedFamily}
	start, gaps := d.Int64N(expect.Year/expect.Hour)*expect.Hour, d.chance(0.3)
	for i, skipped := 0, 0; len(r.Times) < readingsFor(cadence); i++ {
		value, scatter := signal(float64(i)*s.step), noise*d.NormFloat64()
		scatter /= math.Pow(d.ExpFloat64(), tails) // 0.5 gives Student's t with two degrees of freedom
		if skipped--; gaps && d.chance(0.001) {
			skipped = int(d.scale(1, 200))
		}
		if skipped <= 0 {
			r.append(start+int64(i)*cadence, round(value+scatter, grid), false)
		}
	}
	return r
}

// signal returns a series without its sensor's noise, and the size of that noise.
func (s simulator) signal() (signal part, noise float64) {
	sorts := []func() part{
		s.demand, s.demand, s.demand, s.tide, s.tide, s.tank, s.washes, s.release, s.storms, s.storms, s.flushes, s.schedule,
		func() part { return s.wander(s.scale(1, 500)) },
		func() part { return s.sum(s.wave(24), s.wander(s.scale(20, 300))) },
		func() part { return s.sum(s.storms(), s.wave(24)) },
		func() part { return s.sum(s.demand(), s.storms()) },
		func() part { return s.sum(s.gate(), s.wave(24)) },
		func() part { return s.sum(s.gate(), s.wander(s.scale(5, 100))) },
		s.steady, s.steady,
	}
	main, offset, drift, drifting := sorts[s.IntN(len(sorts))](), s.scale(0.1, 30), s.wander(s.scale(30, 1000)), 0.0
	if s.step >= 24 {
		main = s.sum(s.wave(24*365.25), s.wander(s.scale(24, 2000)))
	}
	if s.chance(0.6) {
		drifting = s.scale(0.003, 0.2)
	}
	return func(hour float64) float64 { return offset + main(hour) + drifting*drift(hour) }, s.scale(0.001, 0.08)
}

func (s simulator) sum(a, b part) part {
	share := s.scale(0.1, 3)
	return func(hour float64) float64 { return a(hour) + share*b(hour) }
}

// wander is a random path with a memory of some hours and a standard deviation of about 1. It may be smooth.
func (s simulator) wander(hours float64) part {
	keep, smooth := math.Exp(-s.step/hours), -math.Expm1(-s.step/(hours*s.scale(0.001, 0.5)))
	var rough, value float64
	return func(float64) float64 {
		rough = keep*rough + math.Sqrt(1-keep*keep)*s.NormFloat64()
		value += smooth * (rough - value)
		return value
	}
}

// wave is a cycle whose height and timing vary.
func (s simulator) wave(hours float64) part {
	height, timing, varies, skew := s.wander(3*hours), s.wander(hours), s.between(0, 0.5), s.between(0, 0.6)
	phase := s.between(0, 2*math.Pi)
	return func(hour float64) float64 {
		angle := 2*math.Pi*hour/hours + phase + varies/3*timing(hour)
		return math.Exp(varies*height(hour)) * math.Sin(angle+skew*math.Sin(angle)) / 2
	}
}

// demand has morning and evening peaks that differ at weekends and on holidays.
func (s simulator) demand() part {
	type peak struct{ hour, width, height float64 }
	var days [2][3]peak
	weekly, holidays := s.between(0, 1), s.between(0, 0.03)
	for i, hour := range [...]float64{7, 13, 19} {
		p := peak{hour + s.between(-1, 1), s.between(1, 3.5), s.between(0.2, 1)}
		days[0][i], days[1][i] = p, peak{p.hour + weekly*s.between(-1, 3), p.width, p.height * (1 + weekly*s.between(-0.6, 0.3))}
	}
	weather, use, varies, scatter, night := s.wander(s.scale(20, 200)), s.wander(s.scale(0.2, 3)), s.scale(0.002, 0.08), s.scale(0.005, 0.08), s.between(0.2, 1)
	today, rest := -1, 0
	return func(hour float64) float64 {
		if day := int(hour / 24); day != today {
			if today, rest = day, 0; day%7 >= 5 || s.chance(holidays) {
				rest = 1
			}
		}
		flow := night
		for _, p := range days[rest] {
			away := (math.Mod(hour, 24) - p.hour) / p.width
			flow += p.height * math.Exp(-away*away)
		}
		return flow * (1 + varies*weather(hour) + scatter*use(hour))
	}
}

// tide has the main constituents, a surge, and waves in the harbour.
func (s simulator) tide() part {
	periods := [...]float64{12.42, 12, 12.66, 23.93, 25.82, 6.21}
	var heights, phases [len(periods)]float64
	for i, most := range [...]float64{1, 0.4, 0.2, 0.6, 0.4, 0.1} {
		heights[i], phases[i] = most*s.between(0.2, 1)/2, s.between(0, 2*math.Pi)
	}
	surge, seiche, surges, seiches := s.wander(s.scale(10, 60)), s.wander(s.scale(0.2, 2)), s.scale(0.003, 0.4), s.scale(0.001, 0.02)
	return func(hour float64) (level float64) {
		for i, period := range periods {
			level += heights[i] * math.Sin(2*math.Pi*hour/period+phases[i])
		}
		return level + surges*surge(hour) + seiches*seiche(hour)
	}
}

// tank is kept between 0 and 1 by a pump, against a demand.
func (s simulator) tank() part {
	demand, pump, rate := s.demand(), s.between(1.6, 4), s.scale(0.02, 0.3)
	level, running, checks := 0.5, 0.0, 1+s.IntN(4)
	return func(hour float64) float64 {
		use := demand(hour)
		for range checks {
			if level > 1 {
				running = 0
			} else if level < 0 {
				running = 1
			}
			level += rate * s.step / float64(checks) * (pump*running - use)
		}
		return level
	}
}

// washes are pulses at a fixed interval or nearly so, as of a filter's turbidity.
func (s simulator) washes() part {
	period, fading, uneven, lateness := s.scale(4, 60), max(s.scale(0.1, 2), s.step), s.between(0, 0.3), s.between(0, 0.15)*float64(s.IntN(2))
	due, value, sign := 0.0, 0.0, math.Copysign(1, s.between(-0.3, 1))
	return func(hour float64) float64 {
		if value *= math.Exp(-s.step / fading); hour >= due {
			due, value = due+period*math.Exp(lateness*s.NormFloat64()), math.Exp(uneven*s.NormFloat64())
		}
		return sign * value
	}
}

// release is held at a set point for hours or days, and then moved to another.
func (s simulator) release() part {
	holds, moving := s.scale(5, 100), s.scale(0.05, 5)
	var value, target float64
	return func(float64) float64 {
		if s.chance(s.step / holds) {
			target = s.NormFloat64() / 2
		}
		value += expect.Clip(target-value, s.step/moving)
		return value
	}
}

// schedule switches between a day and a night setting, as a pressure valve does.
func (s simulator) schedule() part {
	on, length, lateness, demand, share := s.between(0, 24), s.between(4, 18), s.between(0, 1)*float64(s.IntN(2)), s.demand(), s.scale(0.02, 1)
	late := s.wander(12)
	return func(hour float64) float64 {
		value := -share * demand(hour)
		if math.Mod(hour+24-on+lateness*late(hour), 24) < length {
			value++
		}
		return value
	}
}

// storms routes showers through a quick and a slow store, as in a stream, a sewer or a well.
func (s simulator) storms() part {
	between, quick, spread := s.scale(50, 400), s.scale(0.3, 12), s.between(0.6, 1.4)
	slow, slowShare, power, rough := quick*s.scale(4, 60), s.between(0.1, 1), s.between(0.5, 1.2), s.scale(0.002, 0.15)
	sign := math.Copysign(1, s.between(-0.25, 1))
	var left, strength, soil, flow, base float64
	return func(float64) float64 {
		if left -= s.step; s.chance(s.step / between) {
			left, strength = s.scale(0.5, 20), math.Exp(spread*s.NormFloat64())
		}
		rain := 0.0
		if left > -s.step/2 {
			rain = strength * s.ExpFloat64()
		}
		soil += (rain - soil) * -math.Expm1(-2*s.step/quick)
		flow += (soil - flow) * -math.Expm1(-s.step/quick)
		base += (soil - base) * -math.Expm1(-s.step/slow)
		return sign * math.Pow((1-slowShare)*flow+3*slowShare*base+0.01, power) * math.Exp(rough*s.NormFloat64())
	}
}

// flushes rise within one reading and fade over some, as in a drain or a dry creek.
func (s simulator) flushes() part {
	chance, keep, spread, rough := s.scale(0.002, 0.03), s.between(0.5, 0.97), s.between(0.7, 1.5), s.scale(0.001, 0.05)
	value := 0.0
	return func(float64) float64 {
		if value *= keep; s.chance(chance) {
			value += math.Exp(spread * s.NormFloat64())
		}
		return value * math.Exp(rough*s.NormFloat64())
	}
}

func (simulator) steady() part { return func(float64) float64 { return 0 } }

// gate is moved at once, by any amount, every day or two. It may first be left alone for some weeks.
func (s simulator) gate() part {
	holds, idle, value := s.scale(6, 60), float64(s.IntN(2))*s.between(0, 700), 0.0
	return func(hour float64) float64 {
		if hour > idle && s.chance(s.step/holds) {
			value = s.NormFloat64()
		}
		return value
	}
}
