package accuracy

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/detector"
)

// An upset is a simulated fault for a signal of any cadence.
type upset struct {
	name   string
	length int64 // zero for a single reading
	// change returns a reading's new value, given the part of the length that has gone by.
	change func(value, gone float64) float64
}

// An upsetMaker draws an upset that begins at a time, if one would show there.
type upsetMaker func(s series, start int64, random *rand.Rand) (upset, bool)

// A planted upset is one that was written into a series, and what became of it.
type planted struct {
	name, series string
	window       period
	caught       bool
	first        alert   // that caught it
	weight       float64 // 1 over the number of copies of its record
}

// plant returns a copy of a series with an upset about every 40 days, after the first 30, where it has no long gap.
func plant(clean series, draw upsetMaker, random *rand.Rand) (faulty series, all []planted) {
	const before, after, leastPresent = day, 4 * hour, 0.9
	faulty, step := clean.editable(), clean.cadence()
	end := clean.times[len(clean.times)-1] + 1
	for earliest := clean.times[0] + 30*day; earliest < end; earliest += 40 * day {
		rest := clean.between(earliest+random.Int64N(30*day), end)
		if len(rest.times) == 0 {
			continue
		}
		start := rest.times[0]
		u, shows := draw(clean, start, random)
		present := int64(len(clean.between(start-before, start+u.length+after).times)) * step
		if !shows || float64(present) < leastPresent*float64(before+u.length+after) {
			continue
		}
		stretch := faulty.between(start, start+max(u.length, 1))
		for i, at := range stretch.times {
			stretch.values[i] = u.change(stretch.values[i], float64(at+step-start)/float64(max(u.length, step)))
		}
		if u.length == 0 {
			u.length = max(hour, 4*step)
		}
		all = append(all, planted{name: u.name, series: clean.name(), window: period{start, start + u.length}})
	}
	return faulty, all
}

// judge gives no credit where the clean record raised an alert too.
func (p *planted) judge(faulty, clean alertLog) {
	hits := faulty.on(p.series).during(p.window)
	if p.caught = len(hits) > 0 && len(clean.on(p.series).during(p.window)) == 0; p.caught {
		p.first = hits[0]
	}
}

// upsetReach is how far to each side of an upset the readings count towards its size.
const upsetReach = 15 * day

// sensorUpset draws one of the faults of the river suite, sized in the same way.
func sensorUpset(s series, start int64, random *rand.Rand) (upset, bool) {
	const fewestReadings = 50
	types := faultTypes()
	t := types[random.IntN(len(types))]
	near, lag := s.between(start-upsetReach, start+upsetReach).values, max(1, int(math.Round(hour/float64(s.cadence()))))
	if len(near) < max(fewestReadings, lag+1) {
		return upset{}, false
	}
	changes := make([]float64, len(near)-lag)
	for i := range changes {
		changes[i] = math.Abs(near[i+lag] - near[i])
	}
	scale := quantile(changes, 0.95)
	size := scale * (2 + 4*random.Float64()) * randomSign(random)
	u := upset{name: t.name, length: int64(t.readings) * riverStep, change: func(value, _ float64) float64 { return value + size }}
	switch t.kind {
	case detector.KindOutlier:
		u.length = 0
	case detector.KindTrend:
		u.change = func(value, gone float64) float64 { return value + 6*size*gone }
	case detector.KindVariance:
		u.change = func(value, _ float64) float64 { return value + random.NormFloat64()*size/4 }
	case detector.KindFlatline:
		stretch := s.between(start, start+u.length+1).values
		u.change = func(float64, float64) float64 { return stretch[0] }
		return u, scale > 0 && slices.Max(stretch)-slices.Min(stretch) >= scale
	}
	return u, scale > 0
}

// perDay returns a figure for each day with readings around a time.
func perDay(s series, around int64, figure func(values []float64) float64) (all []float64) {
	for from := around - upsetReach; from < around+upsetReach; from += day {
		if values := s.between(from, from+day).values; len(values) > 0 {
			all = append(all, figure(values))
		}
	}
	return all
}

// The upsets that are small beside a strong cycle.
const (
	smallBurst, largeBurst = "Bursts of 10%", "Bursts of 20%"
	datumSlip              = "Datum slips"
)

func offsetFor2Days(name string, size float64) upset {
	return upset{name: name, length: 2 * day, change: func(value, _ float64) float64 { return value + size }}
}

// burst adds a tenth or a fifth of the mean flow.
func burst(s series, start int64, random *rand.Rand) (upset, bool) {
	mean := stat.Mean(perDay(s, start, func(values []float64) float64 { return stat.Mean(values, nil) }), nil)
	if random.IntN(2) == 0 {
		return offsetFor2Days(smallBurst, mean/10), true
	}
	return offsetFor2Days(largeBurst, mean/5), true
}

// slip moves the level by a tenth of its usual daily range.
func slip(s series, start int64, random *rand.Rand) (upset, bool) {
	ranges := perDay(s, start, func(values []float64) float64 { return slices.Max(values) - slices.Min(values) })
	return offsetFor2Days(datumSlip, quantile(ranges, 0.5)/10*randomSign(random)), true
}
