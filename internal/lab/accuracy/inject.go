package accuracy

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A faultType is one way in which a simulated sensor goes wrong.
type faultType struct {
	name     string
	kind     detector.Kind // that an alert should give
	readings int           // that it changes
	grace    int           // readings after those in which an alert still counts
	apply    func(values []float64, size float64, random *rand.Rand)
}

func faultTypes() []faultType {
	raise := func(values []float64, size float64, _ *rand.Rand) {
		for i := range values {
			values[i] += size
		}
	}
	return []faultType{
		{"Spike", detector.KindOutlier, 1, hour / riverStep, raise},
		{"Offset", detector.KindShift, 2 * readingsPerDay, 0, raise},
		{"Drift", detector.KindTrend, 5 * readingsPerDay, 0, func(values []float64, size float64, _ *rand.Rand) {
			for i := range values {
				values[i] += 6 * size * float64(i+1) / float64(len(values))
			}
		}},
		{"Stuck", detector.KindFlatline, readingsPerDay / 2, 0, func(values []float64, _ float64, _ *rand.Rand) {
			for i := range values {
				values[i] = values[0]
			}
		}},
		{"Noise", detector.KindVariance, readingsPerDay, 0, func(values []float64, size float64, random *rand.Rand) {
			for i := range values {
				values[i] += random.NormFloat64() * size / 4
			}
		}},
	}
}

// A fault is one that was injected, and what became of it.
type fault struct {
	faultType
	series            string
	window            period
	caught, rightKind bool
}

// inject returns a copy of a river series with a fault about every 45 days, after the first 30.
// A fault's size is 2 to 6 of the series' large hourly changes, up or down.
func inject(clean series, random *rand.Rand) (faulty series, faults []fault) {
	faulty, types := clean.editable(), faultTypes()
	for earliest := 30 * readingsPerDay; earliest < len(clean.times); earliest += 45 * readingsPerDay {
		t, first := types[random.IntN(len(types))], earliest+random.IntN(30*readingsPerDay)
		end := first + t.readings
		if !unbroken(clean.times, first-readingsPerDay, end) {
			continue
		}
		scale, stretch := largeHourlyChange(clean.values, first), faulty.values[first:end]
		if scale == 0 || t.kind == detector.KindFlatline && slices.Max(stretch)-slices.Min(stretch) < scale {
			continue // The fault would change next to nothing.
		}
		t.apply(stretch, scale*(2+4*random.Float64())*randomSign(random), random)
		faults = append(faults, fault{faultType: t, series: clean.name(), window: period{clean.times[first], clean.times[end-1+t.grace]}})
	}
	return faulty, faults
}

func randomSign(random *rand.Rand) float64 { return float64(2*random.IntN(2) - 1) }

// unbroken reports whether at most two hours are missing between two readings, and two more hours follow.
func unbroken(times []int64, from, to int) bool {
	const slack = 2 * hour / riverStep
	return to+slack < len(times) && times[to]-times[from] <= int64(to-from+slack)*riverStep
}

// largeHourlyChange is the 95th percentile of the change in an hour, within 15 days of a reading.
func largeHourlyChange(values []float64, around int) float64 {
	const reach, lag = 15 * readingsPerDay, hour / riverStep
	var changes []float64
	for i := max(0, around-reach) + lag; i < min(around+reach, len(values)); i++ {
		changes = append(changes, math.Abs(values[i]-values[i-lag]))
	}
	return quantile(changes, 0.95)
}

// judge gives no credit for a fault where the clean record raised an alert too.
func (f *fault) judge(faulty, clean alertLog) {
	hits := faulty.on(f.series).during(f.window)
	f.caught = len(hits) > 0 && len(clean.on(f.series).during(f.window)) == 0
	f.rightKind = f.caught && hits[0].kind == f.kind
}
