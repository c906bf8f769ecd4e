package client

import "testing"

func TestRoughWaitSuitsItsUnit(t *testing.T) {
	const day = 24 * 3600
	for seconds, want := range map[float64]string{2700: "45m", 11000: "3h", 10.3 * day: "10d", 28.02 * 365 * day: "28y", 500 * 365 * day: "500y"} {
		if got := roughWait(seconds); got != want {
			t.Errorf("%v seconds gave %q, want %q", seconds, got, want)
		}
	}
}
