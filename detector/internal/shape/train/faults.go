package main

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
)

// A fault is one that is simulated, from some reading of a record on.
type fault struct {
	length int     // in readings
	watch  int     // the readings in which it should be found
	sign   float64 // 0 if it has none
	// value returns what is read in place of a true value, some readings after the start.
	value func(i int, value float64) float64
}

// A sort is a way in which things go wrong.
type sort struct {
	name string
	// worth is what finding all such faults is worth, in false alerts for each budget.
	worth float64
	// draws is how many are simulated, beside the other sorts. Long ones take longer.
	draws  float64
	shapes [shape.Shapes]float64 // how much it counts as an example of each
	draw   func(*site) (fault, bool)
}

type weights = [shape.Shapes]float64

// The sorts that are referred to.
const spikes, pulses, dips, noises = 0, 1, 5, 9

var sorts = [...]sort{
	{"spike", 2, 5, weights{shape.Jump: 1, shape.Spike: 1}, (*site).spike},
	{"pulse", 0.7, 2, weights{shape.Jump: 1, shape.Step: 1, shape.HeldStep: 0.2}, (*site).pulse},
	{"offset", 2, 3, weights{shape.Jump: 0.5, shape.Step: 0.5, shape.HeldStep: 1, shape.Departure: 0.08, shape.Range: 0.03}, (*site).offset},
	{"slip", 2, 3, weights{shape.Step: 0.3, shape.HeldStep: 1}, (*site).slip},
	{"burst", 11, 8, weights{shape.Departure: 1, shape.HeldStep: 0.05}, (*site).burst},
	{"dip", 1, 2, weights{shape.Ramp: 1, shape.Departure: 0.1, shape.Range: 0.2}, (*site).dip},
	{"runaway", 0.5, 1, weights{shape.Range: 1}, (*site).runaway},
	{"drift", 2, 1.2, weights{shape.Drift: 1, shape.Range: 0.1}, (*site).drift},
	{"stuck", 2, 2, weights{shape.Flat: 1}, (*site).stuck},
	{"noise", 2, 2, weights{shape.Noise: 1}, (*site).noise},
}

// A site is where in a record a fault begins. Faults are sized by what the record does around it.
type site struct {
	dice
	record  *Record
	at      int
	perHour float64 // readings in an hour, and 1 if they are rarer
	// large is a change in an hour that one in twenty exceeds, and small is a usual bend in the curve.
	large, small float64
	mean, swing  float64 // the swing is the usual range of a day
	daily        bool    // the series follows its baseline
	fixedSize    float64 // of the faults, unless it is zero
}

func newSite(d dice, r *Record, at int, cadence int64) *site {
	const days = 15
	s := &site{dice: d, record: r, at: at, perHour: max(float64(expect.Hour)/float64(cadence), 1)}
	day := s.hours(24)
	from, to := max(at-days*day, 0), min(at+days*day, len(r.Values))
	s.large = quantile(r.changes(from, to, s.hours(1)), 0.95)
	var bends, swings []float64
	for range 7 {
		first := from + s.IntN(max(to-from-day, 1))
		values := r.Values[first:min(first+day, to)]
		swings = append(swings, slices.Max(values)-slices.Min(values))
		for range 12 {
			i := 1 + s.IntN(len(values)-2)
			bends, s.mean = append(bends, math.Abs(values[i-1]-2*values[i]+values[i+1])), s.mean+values[i]/(7*12)
		}
	}
	s.small, s.swing = quantile(bends, 0.75), quantile(swings, 0.5)
	return s
}

func (s *site) hours(n float64) int { return max(int(math.Round(n*s.perHour)), 1) }

// size draws how far a sensor errs. Most errors that matter are a few large changes, and some are far more.
func (s *site) size() float64 {
	switch draw := s.Float64(); {
	case s.fixedSize != 0:
		return s.fixedSize
	case draw < 0.12:
		return s.sign() * s.large * s.scale(8, 300)
	case draw < 0.17 && math.Abs(s.record.Values[s.at]) > 2*s.large: // it reads nothing
		return -s.record.Values[s.at]
	case draw < 0.3 && s.small > 0:
		return s.sign() * max(s.small*s.scale(5, 30), s.large/2)
	default:
		return s.sign() * s.large * s.scale(1.7, 8)
	}
}

func added(size float64, length, watch int, share func(i float64) float64) (fault, bool) {
	return fault{length, watch, math.Copysign(1, size), func(i int, value float64) float64 { return value + size*share(float64(i)) }}, size != 0
}

func whole(float64) float64 { return 1 }

// suddenWatch is long enough for every sudden shape to have judged the end of a short fault.
const suddenWatch = shape.HeldStepLag + 3

func (s *site) spike() (fault, bool) {
	length, second := 1, s.between(0.3, 1.2)
	if s.chance(0.2) {
		length = 2
	}
	return added(s.size(), length, suddenWatch, func(i float64) float64 { return 1 + i*(second-1) })
}

// pulse lasts some readings, as when a sonde is lifted or a leaf covers it.
func (s *site) pulse() (fault, bool) {
	length, uneven, fading := int(s.scale(3, 30)), s.between(0, 0.3)*float64(s.IntN(2)), s.between(0, 0.3)*float64(s.IntN(2))
	return added(1.5*s.size(), length, length+suddenWatch, func(i float64) float64 { return math.Exp(uneven*s.NormFloat64() - fading*i) })
}

func (s *site) lasting(size float64) (fault, bool) {
	return added(size, s.hours(s.between(30, 100)), min(s.hours(24), 400), whole)
}

func (s *site) offset() (fault, bool) { return s.lasting(s.size()) }

// slip is small beside a smooth cycle.
func (s *site) slip() (fault, bool) {
	size := s.swing * s.scale(0.06, 0.25)
	f, _ := s.lasting(s.sign() * size)
	return f, size > 2*s.small && s.swing > 3*s.large
}

// burst adds to a flow with a daily cycle, or, more rarely, takes from it.
func (s *site) burst() (fault, bool) {
	size := s.mean * s.between(0.08, 0.3)
	if s.chance(0.15) {
		size *= -1.5
	}
	f, _ := s.lasting(size)
	f.watch = s.hours(30)
	return f, s.daily && s.swing > s.mean/5 && s.swing < 3*s.mean
}

// dip is a smooth change within minutes or hours, which may hold or go back.
func (s *site) dip() (fault, bool) {
	ramp := s.scale(3, 30)
	held, smooth := ramp*s.scale(0.1, 10), s.Float64()
	return added(1.6*s.size(), int(2*ramp+held), int(ramp)+4, func(i float64) float64 {
		share := min((i+1)/ramp, 1, (2*ramp+held-i)/ramp)
		return share + smooth*((1-math.Cos(math.Pi*share))/2-share)
	})
}

// runaway goes on at an ordinary rate past the highs or lows of the last week, as when a control fails.
func (s *site) runaway() (fault, bool) {
	values, lag := s.record.Values, s.hours(1)
	week := values[max(s.at-s.hours(7*24), 0):s.at]
	start, rate := values[s.at-1], (values[s.at-1]-values[max(s.at-1-lag, 0)])/float64(lag)
	edge := slices.Max(week)
	if rate < 0 {
		edge = slices.Min(week)
	}
	length := int(min((edge-start)/rate, 1e6)) + s.hours(s.between(1, 3)) + 1
	f := fault{length, length, math.Copysign(1, rate), func(i int, _ float64) float64 {
		return start + rate*float64(i+1) + s.small/4*s.NormFloat64()
	}}
	return f, math.Abs(rate)*float64(lag) > s.large/6 && length < s.hours(12) && slices.Max(week)-slices.Min(week) < 1.4*s.swing
}

// drift grows for days, evenly as a sensor ages or ever faster as it fouls.
func (s *site) drift() (fault, bool) {
	days, power := s.between(3, 7), 1.0
	if cadence := s.record.Times[s.at] - s.record.Times[s.at-1]; s.perHour == 1 && cadence > expect.LongestDailyCadence {
		days *= 12 // a slow point is then weeks long
	}
	if s.chance(0.25) {
		power = s.between(1, 2.5)
	}
	length := s.hours(24 * days)
	f, shows := added(s.sign()*s.large*s.scale(9, 50), length, length, func(i float64) float64 { return math.Pow((i+1)/float64(length), power) })
	return f, shows && length < 12000
}

func (s *site) stuck() (fault, bool) {
	length := max(min(s.hours(12), 400), 12)
	stretch := s.record.Values[s.at:min(s.at+length, len(s.record.Values))]
	held := stretch[0]
	if s.chance(0.1) {
		held += s.size()
	}
	return fault{length, length, 0, func(int, float64) float64 { return held }}, s.large > 0 && slices.Max(stretch)-slices.Min(stretch) >= 0.8*s.large
}

// noise is white, or else comes in bursts on one side, as on a fouled turbidity sensor.
func (s *site) noise() (fault, bool) {
	size, fouled, length := math.Abs(s.size())/4, s.chance(0.15), max(min(s.hours(24), 96), 24)
	if s.chance(0.25) || s.fixedSize != 0 {
		size, length = 2*size, int(s.scale(10, 40))
	}
	return fault{length, min(length, 60), 0, func(_ int, value float64) float64 {
		if fouled {
			return value + size*math.Pow(s.ExpFloat64(), 1.5)
		}
		return value + size*s.NormFloat64()
	}}, size > 0
}
