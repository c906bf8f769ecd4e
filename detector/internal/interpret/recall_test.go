package interpret

import (
	"math"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// A series that was stored without evidence is judged by what its signal holds, and by its simulated readings from then on.
func TestRecalledSeriesAreRecognised(t *testing.T) {
	const cadence, stored, later = expect.Hour / 4, 30 * 96, 3 * 96
	for name, c := range map[string]struct {
		value func(i float64) float64
		want  Kind
	}{
		"counter": {func(i float64) float64 { return math.Mod(50000+30*i, 65536) }, Counter},
		"pump":    {func(i float64) float64 { return math.Floor(math.Mod(i/20, 2)) }, State},
		"level that begins a long rise": {func(i float64) float64 {
			return 20 + math.Sin(min(i, stored-80)/15) + max(i-stored+80, 0)/100
		}, Level},
		"dead sensor that comes back": {func(i float64) float64 {
			if i > stored-80 && i < stored+10 {
				return 0
			}
			return 20 + math.Sin(i/15)
		}, Level},
	} {
		var signal expect.Signal
		for i := range int64(stored) {
			signal.Add(i*cadence, c.value(float64(i)))
		}
		var p Interpreter
		p.Recall(&signal)
		for i := int64(stored); i < stored+later; i++ {
			p.Take(&Input{Time: i * cadence, Value: c.value(float64(i)), Cadence: cadence, Budget: float64(30 * expect.Day)})
		}
		if got := p.Kind(); got != c.want {
			t.Errorf("%s: kind %d, want %d", name, got, c.want)
		}
	}
}

func BenchmarkLevel(b *testing.B) {
	var p Interpreter
	in := Input{Cadence: expect.Hour / 4, Budget: float64(30 * expect.Day)}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		in.Time, in.Value = in.Time+in.Cadence, 10+float64(i*7%13)/10
		p.Take(&in)
	}
}
