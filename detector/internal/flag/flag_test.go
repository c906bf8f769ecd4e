package flag

import (
	"math"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

func TestABadReadingIsAnnouncedAtOnceAndFinalFourReadingsLater(t *testing.T) {
	type outcome struct {
		after, of int64 // the reading that gave the grade, and the one that it is for
		flag      qartod.Flag
		final     bool
	}
	var got []outcome
	var signal expect.Signal
	grader := NewGrader(new(test.Options).OutlierMaps())
	for at := range int64(40) {
		in := Input{Time: at * expect.Hour, Value: 1, Signal: &signal, FlaggedOnly: true}
		switch at {
		case 25:
			in.Status, in.Value = admit.Missing, math.NaN()
		case 31:
			in.Status = admit.OutsideLimits
		}
		if in.Status.Measurable() {
			signal.Add(in.Time, in.Value)
		}
		for _, g := range grader.Grade(&in, nil) {
			got = append(got, outcome{at, g.Time / expect.Hour, g.Flag, g.Final})
		}
	}
	want := []outcome{{25, 25, qartod.Missing, false}, {29, 25, qartod.Missing, true}, {31, 31, qartod.Suspect, false}, {35, 31, qartod.Suspect, true}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
