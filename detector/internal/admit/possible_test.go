package admit

import "testing"

func TestWhatIsPossibleGoesByTheName(t *testing.T) {
	for _, c := range []struct {
		variable string
		value    float64
		possible bool
	}{
		{"pH", 15, false}, {"ph_2", 7, true}, {"ph_mv", -120, true}, {"phase", 15, true}, {"Water temp.", 900, false},
		{"temp_k", 290, true}, {"do_mgl", -1, false}, {"free-chlorine", -0.2, false}, {"level", -0.39, true},
	} {
		if got := PossibleFor(c.variable).Holds(c.value); got != c.possible {
			t.Errorf("%s of %g is possible: %t", c.variable, c.value, got)
		}
	}
}
