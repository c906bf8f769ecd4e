package detector

import (
	"math"
	"testing"
)

// causesOf returns what each incident first said.
func causesOf(b *simulation) (causes []Cause) {
	for _, in := range b.incidents() {
		causes = append(causes, in.first.Cause)
	}
	return causes
}

func TestACauseIsGivenOnlyWhereItIsClear(t *testing.T) {
	for name, c := range map[string]struct {
		ramp    int // readings that the change takes
		offsets []float64
		want    Cause
	}{
		"a jump in one variable":            {1, []float64{30}, CauseSensor},
		"a jump in all, as in a lift":       {1, []float64{30, -30, 30, -30, 30}, ""},
		"a smooth move of all":              {24, []float64{30, -30, 30, -30, 30}, CauseWater},
		"a smooth move of one, as in a dip": {24, []float64{-30}, ""},
	} {
		b := newSimulation(t, Settings{})
		sonde(b, 30*perDay)
		b.out.Reset()
		for i := range 48 {
			var offsets []float64
			for _, offset := range c.offsets {
				offsets = append(offsets, offset*min(float64(i+1)/float64(c.ramp), 1))
			}
			sonde(b, 1, offsets...)
		}
		said := Cause("")
		for _, d := range b.out.Decisions {
			if d.Cause != "" && d.Cause != c.want {
				t.Errorf("%s: %+v", name, d)
			} else if d.Cause != "" {
				said = d.Cause
			}
		}
		if len(b.incidents()) == 0 || said != c.want {
			t.Errorf("%s gave %q, want %q", name, causesOf(b), c.want)
		}
	}
}

func TestAFallToZeroInEveryVariableIsTheSensor(t *testing.T) {
	b := newSimulation(t, Settings{})
	sonde(b, 10*perDay, 400, 400, 400, 400, 400)
	b.out.Reset()
	sonde(b, 8)
	if causes := causesOf(b); len(causes) != 5 || causes[0] != CauseSensor {
		t.Errorf("got %+v", b.incidents())
	}
}

func TestAnImpossibleValueIsNeverTheWater(t *testing.T) {
	b := newSimulation(t, Settings{})
	for i := range 30*perDay + 48 {
		if i == 30*perDay {
			b.out.Reset()
		}
		b.now = b.now.Add(b.step)
		moved := math.Min(math.Max(float64(i-30*perDay), 0)/6, 1)
		for _, variable := range []string{"pH", "oxygen", "temperature"} {
			b.at(b.now, variable, 8+7*moved+0.02*b.random.NormFloat64())
		}
	}
	var said Cause
	for _, d := range b.out.Decisions {
		if d.Variable == "pH" && d.Active {
			said = d.Cause
		}
	}
	if said != CauseSensor {
		t.Errorf("a pH of 15 is put down to %q: %+v", said, b.incidents())
	}
}
