package synthetic

import (
	"math"
	"math/rand/v2"
)

// OutlierRate is the share of readings that the thesis corrupts in a record.
const OutlierRate = 0.05

// Outlier draws a window of at least 3 readings from a record whose SD is 1.
// If corrupted, one of them is off by a standard normal amount.
//
// The thesis trains on smooth hydrographs, and labels with the records of three
// rivers. To belong to no river, a window here is a smooth hydrograph mixed with
// white noise, in any proportion from all of one to all of the other, and varies
// by 2% to 100% of the record's SD.
func Outlier(random *rand.Rand, length int, corrupted bool) Sequence {
	// A hydrograph of height 1 has an SD of about a third.
	const height = 3
	variability := math.Pow(0.02, random.Float64())
	noise := max(0, min(uniform(random, -0.25, 1.25), 1))
	v := Variate{Values: hydrograph(random, length), SD: 1}
	for i, smooth := range v.Values {
		v.Values[i] = float64(variability * (float64((1-noise)*height*smooth) + float64(noise*random.NormFloat64())))
	}
	location := 0
	if corrupted {
		location, v.Change = random.IntN(length), random.NormFloat64()
		v.Values[location] += v.Change
	}
	return Sequence{Variates: []Variate{v}, Location: location}
}

// hydrograph draws a rise, a fall, a peak or a trough, each as likely, from
// limbs that are powers of 0.5 to 1.5 of the time.
func hydrograph(random *rand.Rand, length int) []float64 {
	values := make([]float64, length)
	turn := length - 1
	if random.IntN(2) == 0 {
		turn = 1 + random.IntN(length-2)
	}
	direction := sign(random)
	for _, end := range []int{0, length - 1} {
		if end == turn {
			continue
		}
		// A limb's height goes with its duration, so that a turn beside the
		// window's edge is no steeper than one in the middle.
		duration := float64(end - turn)
		height := direction * uniform(random, 0.2, 1.8) * math.Abs(duration) / float64(length-1)
		power, fromTurn := uniform(random, 0.5, 1.5), random.IntN(2) == 0
		for i := min(turn, end); i <= max(turn, end); i++ {
			t := float64(i-turn) / duration
			if fromTurn {
				values[i] = height * math.Pow(t, power)
			} else {
				values[i] = height * (1 - math.Pow(1-t, power))
			}
		}
	}
	return values
}
