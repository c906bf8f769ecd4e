package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/network/fit"
)

func TestASmallFitIsRepeatableAndFindsFaultsWithinTheBudget(t *testing.T) {
	record := simulate(dice{rand.New(rand.NewPCG(5, 5))})
	record.Family = "stand-in"
	p, options := plan{seed: 1, trials: 30, faults: 150, records: []*Record{record}}, fit.Options{Rounds: 2, Batches: 60}
	networks, err := p.train(options)
	if err != nil {
		t.Fatal(err)
	}
	if again, _ := p.train(options); *networks != *again {
		t.Error("two fits differ")
	}
	outcomes := slices.Concat(each(p, func(t *trial) []outcome { return t.score(networks) })...)
	by := calibrate(outcomes)
	falseAlerts, found := tally(outcomes, &by)
	_, all := tally(outcomes, &offsets{99, 99, 99, 99, 99, 99, 99, 99, 99, 99})
	if math.Abs(falseAlerts-1) > 0.2 || found < all/2 {
		t.Errorf("%.2f false alerts in a budget, and %.2f of the faults found", falseAlerts, found/all)
	}
}
