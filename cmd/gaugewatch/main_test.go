package main

import (
	"strings"
	"testing"
)

// outcome is what one command line printed and returned.
type outcome struct {
	code           int
	stdout, stderr string
}

// gaugewatch runs a command line in this process.
func gaugewatch(t *testing.T, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	code := execute(t.Context(), args, strings.NewReader(""), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

func TestWrongUseExitsWithTwo(t *testing.T) {
	for _, args := range [][]string{{"nonsense"}, {"version", "extra"}, {"version", "--nonsense"}} {
		if got := gaugewatch(t, args...); got.code != 2 || !strings.Contains(got.stderr, "--help") {
			t.Errorf("%v gave %+v, want exit 2 and a pointer to the help", args, got)
		}
	}
}

func TestVersionGoesToStdout(t *testing.T) {
	if got := gaugewatch(t, "version"); got.code != 0 || !strings.HasPrefix(got.stdout, "gaugewatch ") {
		t.Errorf("got %+v", got)
	}
}
