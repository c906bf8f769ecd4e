// Package scramble gives a record the faults of real telemetry, for tests:
// delays, outages, repeats, revisions and wrong clocks.
package scramble

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// An Arrival is a reading as it was sent, and the true time at which it arrived.
type Arrival struct {
	ingest.Observation
	Arrived time.Time
}

// Options say how to scramble.
type Options struct {
	Random *rand.Rand
	// Every is the mean number of a series' readings between faults.
	Every int
	// Revise gives the value with which a reading is sent again, or a stray one is sent.
	Revise func(ingest.Observation) float64
	// Now, unless zero, is when all of the record will really arrive. Strays are then dated after that.
	Now time.Time
}

// longestFault is in readings.
const longestFault = 40

// A fault changes a stretch of one series, which arrives on time, into what is sent.
type fault func(o *Options, stretch []Arrival) []Arrival

var faults = []fault{delay, backFill, repeat, revise, stray, wrongClock, resetClock}

// Record returns the readings of a record that is in time order, in the order of their arrival.
func Record(record []ingest.Observation, options Options) []Arrival {
	var series [][]Arrival
	index := map[[2]string]int{}
	for _, o := range record {
		i, known := index[[2]string{o.Station, o.Variable}]
		if !known {
			i, series = len(series), append(series, nil)
			index[[2]string{o.Station, o.Variable}] = i
		}
		series[i] = append(series[i], Arrival{o, o.Time})
	}
	var all []Arrival
	for _, rest := range series {
		for len(rest) > 0 {
			calm := min(options.Random.IntN(2*options.Every), len(rest))
			end := min(calm+1+options.Random.IntN(longestFault), len(rest))
			all = append(all, rest[:calm]...)
			if end > calm {
				all = append(all, faults[options.Random.IntN(len(faults))](&options, slices.Clone(rest[calm:end]))...)
			}
			rest = rest[end:]
		}
	}
	slices.SortStableFunc(all, func(a, b Arrival) int { return a.Arrived.Compare(b.Arrived) })
	return all
}

func last(stretch []Arrival) Arrival { return stretch[len(stretch)-1] }

// arriveAt has readings arrive together, in the order given.
func arriveAt(at time.Time, readings []Arrival) []Arrival {
	for i := range readings {
		readings[i].Arrived = at
	}
	return readings
}

func delay(o *Options, stretch []Arrival) []Arrival {
	for i := range stretch {
		if o.Random.IntN(4) == 0 {
			stretch[i].Arrived = stretch[i].Arrived.Add(time.Duration(o.Random.Int64N(int64(6 * time.Hour))))
		}
	}
	return stretch
}

// backFill sends the live reading after an outage, and then the buffer: oldest first, newest first or in no order.
func backFill(o *Options, stretch []Arrival) []Arrival {
	live, buffer := last(stretch), stretch[:len(stretch)-1]
	switch o.Random.IntN(3) {
	case 0:
		slices.Reverse(buffer)
	case 1:
		o.Random.Shuffle(len(buffer), func(i, j int) { buffer[i], buffer[j] = buffer[j], buffer[i] })
	}
	return append([]Arrival{live}, arriveAt(live.Arrived, buffer)...)
}

func repeat(_ *Options, stretch []Arrival) []Arrival {
	return append(stretch, arriveAt(last(stretch).Arrived, slices.Clone(stretch))...)
}

// revise sends a few readings again with other values, up to two days later.
func revise(o *Options, stretch []Arrival) []Arrival {
	revised := slices.Clone(stretch[max(len(stretch)-1-o.Random.IntN(4), 0):])
	for i := range revised {
		revised[i].Value = o.Revise(revised[i].Observation)
	}
	wait := []time.Duration{0, time.Hour, 48 * time.Hour}[o.Random.IntN(3)]
	return append(stretch, arriveAt(last(stretch).Arrived.Add(wait), revised)...)
}

func stray(o *Options, stretch []Arrival) []Arrival {
	one := last(stretch)
	if !o.Now.IsZero() {
		one.Time = o.Now
	}
	hours := []int{1, 8, 23, 30, 500_000}[o.Random.IntN(5)]
	one.Time, one.Value = one.Time.Add(time.Duration(hours)*time.Hour), o.Revise(one.Observation)
	return append(stretch, one)
}

func wrongClock(o *Options, stretch []Arrival) []Arrival {
	off := []time.Duration{-48 * time.Hour, -time.Hour, 7 * time.Minute, time.Hour, 7 * time.Hour}[o.Random.IntN(5)]
	for i := range stretch {
		stretch[i].Time = stretch[i].Time.Add(off)
	}
	return stretch
}

func resetClock(_ *Options, stretch []Arrival) []Arrival {
	off := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Sub(stretch[0].Time)
	for i := range stretch {
		stretch[i].Time = stretch[i].Time.Add(off)
	}
	return stretch
}
