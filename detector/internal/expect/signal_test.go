package expect

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestErrorsAreNearlyTheNoiseThatWasPutIn(t *testing.T) {
	const step = Hour / 4
	for name, c := range map[string]struct {
		cycle, memory float64
	}{"white noise": {0, 0}, "a random walk": {0, 1}, "a cycle over memory": {100, 0.8}} {
		random := rand.New(rand.NewPCG(1, 1))
		var signal Signal
		var level, squares float64
		const warm, tested = 3000, 2000
		for i := range int64(warm + tested) {
			level = c.memory*level + random.NormFloat64()
			jitter := random.Int64N(2e6)
			signal.Add(i*step+jitter, level+c.cycle*math.Sin(2*math.Pi*float64(i)/96))
			if e := signal.Tracks[Fast].At(0).Miss(); i >= warm {
				squares += e * e
			}
		}
		// No forecast can do better than the innovations' standard deviation of 1.
		if got := math.Sqrt(squares / tested); got < 0.95 || got > 1.2 {
			t.Errorf("%s leaves errors of %g", name, got)
		}
	}
}

func TestIrregularReadingsDoNotKeepChangingTheCadence(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var signal Signal
	now, restarts := int64(0), 0
	for range 20000 {
		now += 1 + int64(random.ExpFloat64()*float64(Hour))
		if signal.Add(now, random.NormFloat64())[Fast] {
			restarts++
		}
	}
	if restarts > 5 {
		t.Errorf("the fast track started afresh %d times", restarts)
	}
}

func TestResolutionIsLearned(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var signal Signal
	for i := range int64(500) {
		signal.Add(i*Hour, 0.25*math.Round(40+3*random.NormFloat64()))
	}
	if got := signal.resolution.value(); got != 0.25 {
		t.Errorf("got %g", got)
	}
}

func TestForecastFromFewChangesStaysBounded(t *testing.T) {
	var s Signal
	for i, value := range []float64{68, 72, 72, 72, 72, 72, 72, 72, 76, 76, 80, 88, 96, 100, 120, 128, 156, 176, 184, 192, 200} {
		s.Add(int64(i)*Hour/4, value)
	}
	if p := s.Tracks[Fast].At(0); p.Miss() < -1000 || p.Miss() > 1000 {
		t.Errorf("a change of 8 has an error of %g", p.Miss())
	}
}
