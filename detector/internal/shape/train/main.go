// Command train fits the networks that weigh the shapes. It reads healthy records from its standard
// input, adds simulated ones, plants simulated faults in them all, and writes the weights to a file.
// The result depends only on the records and the flags. "make fit" runs it.
package main

import (
	"encoding/gob"
	"flag"
	"log"
	"os"
	"runtime/debug"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/detector/internal/network/fit"
)

func main() {
	seed := flag.Uint64("seed", 1, "of the random numbers")
	trials := flag.Int("trials", 4000, "records, or variants of them, to go through")
	faults := flag.Float64("faults", 180, "to draw in each trial")
	options := fit.Options{Rounds: 8}
	flag.IntVar(&options.Batches, "batches", 4000, "in each round of training")
	decay, jitter := flag.Float64("decay", 0.05, "of the weights"), flag.Float64("jitter", 0.02, "of the inputs")
	check := flag.Bool("check", false, "leave out a third of each family's series, and report on those")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: train [flags] WEIGHTS-FILE < RECORDS")
	}
	debug.SetGCPercent(20) // the examples take gigabytes
	options.Decay, options.Jitter = float32(*decay), float32(*jitter)
	var records []*Record
	if err := gob.NewDecoder(os.Stdin).Decode(&records); err != nil {
		log.Fatal("reading the records: ", err)
	}
	training, checking := plan{*seed, *trials, *faults, records}, plan{*seed + 1, *trials / 2, *faults / 2, records}
	if *check {
		training.records, checking.records = split(records)
	}
	networks, err := training.train(options)
	if err != nil {
		log.Fatal(err)
	}
	outcomes := slices.Concat(each(checking, func(t *trial) []outcome { return t.score(networks) })...)
	by := calibrate(outcomes)
	for i := range networks {
		networks[i].OutputBias += float32(by[i])
	}
	data, err := network.Encode(networks[:])
	if err == nil {
		err = os.WriteFile(flag.Arg(0), data, 0o644)
	}
	if err == nil {
		err = report(os.Stdout, outcomes, &by, checking.shares())
	}
	if err != nil {
		log.Fatal(err)
	}
}
