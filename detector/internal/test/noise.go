package test

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

const (
	noiseMemory, noiseClip = 500, 3 // of the usual noise, in points and in multiples of it
	noiseHop               = 4      // points between estimates
	noiseMovement          = 0.07   // the part of a series' ordinary movement below which noise does not matter
	noiseStorm             = 0.1    // the part of a move in the water that comes as noise
)

// Zigzag is how far a point lies beyond both of its neighbours. Noise makes it
// large at two points in three; a rise or fall of the river leaves it at zero.
func Zigzag(track *expect.Track, back int) float64 {
	after, point, before := track.At(back-1), track.At(back), track.At(back+1)
	size := math.Abs(lesser(point.Level-before.Level, point.Level-after.Level))
	// Roughness in the learned cycle is not the sensor's.
	return min(size, math.Abs(2*point.Value-before.Value-after.Value))
}

// stormNoise is the noise that comes with the water's own moves over the last dozen blocks, as in a storm.
func stormNoise(signal *expect.Signal) float64 {
	track := &signal.Tracks[expect.Middle]
	low, high := math.Inf(1), math.Inf(-1)
	for back := range 12 {
		low, high = min(low, track.At(back).Level), max(high, track.At(back).Level)
	}
	return noiseStorm * (high - low)
}

// noiseFloor is the least noise worth telling apart from none.
func noiseFloor(signal *expect.Signal) float64 {
	return 1.5*signal.Tracks[expect.Fast].Floor + noiseMovement*signal.Tracks[expect.Middle].Movement.Mean
}

// noise finds a sensor that has become noisy: the zigzag of the latest points against the usual one.
type noise struct {
	points int
	recent float64
	usual  expect.Typical
}

func newNoise(points int) func(*Options) statistic {
	return func(*Options) statistic { return &noise{points: points} }
}

func (n *noise) measure(track *expect.Track, signal *expect.Signal) float64 {
	floor := noiseFloor(signal)
	if track.Count%noiseHop == 0 && !track.Idle() {
		// The mean of the roots, clipped, gives little weight to the largest few, which may be spikes.
		var buffer [expect.Window]float64
		sizes := buffer[:n.points]
		for i := range sizes {
			sizes[i] = math.Sqrt(Zigzag(track, i+1))
		}
		sum := 0.0
		for _, size := range sizes {
			sum += size
		}
		mean := sum / float64(n.points)
		limit := 2 * mean
		sum = 0
		for _, size := range sizes {
			sum += min(size, limit)
		}
		mean = sum / float64(n.points)
		n.usual.Add(2*mean*mean, noiseMemory/noiseHop, noiseClip, floor)
		n.recent = 2 * mean * mean / (n.usual.Mean + floor + stormNoise(signal))
	}
	return n.recent
}

func (n *noise) code(c *codec.Coder) {
	c.Float(&n.recent)
	n.usual.Code(c)
}
