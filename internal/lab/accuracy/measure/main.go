// Command measure runs the accuracy suites on the records in GAUGEWATCH_DATA, and prints Markdown tables.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/lab/accuracy"
)

func main() {
	settings := accuracy.Settings{Data: os.Getenv("GAUGEWATCH_DATA")}
	flag.Uint64Var(&settings.Seed, "seed", 1, "the first seed")
	flag.IntVar(&settings.Seeds, "seeds", 1, "how many seeds to average over")
	flag.IntVar(&settings.Rounds, "rounds", 4, "how many copies of each record get faults, for each seed")
	part := flag.String("part", string(accuracy.AllRecords), "which part of the records to measure: all, tuning, or aside")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: measure [FLAGS] [SUITE...]\nThe suites are %s. The default is all but ablation, which is slow.\n", strings.Join(suiteNames(), ", "))
		flag.PrintDefaults()
	}
	flag.Parse()
	settings.Part = accuracy.Part(*part)
	suites, err := choose(flag.Args(), settings)
	exitOn(err, 2)
	for _, suite := range suites {
		tables, err := suite.Run(settings)
		exitOn(err, 1)
		for _, table := range tables {
			fmt.Print(table.Markdown())
		}
	}
}

func exitOn(err error, code int) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(code)
	}
}

func suiteNames() (names []string) {
	for _, suite := range accuracy.Suites() {
		names = append(names, suite.Name)
	}
	return names
}

func choose(names []string, settings accuracy.Settings) (chosen []accuracy.Suite, err error) {
	if settings.Data == "" {
		return nil, errors.New("set GAUGEWATCH_DATA to the folder of real records")
	}
	if settings.Seeds < 1 || settings.Rounds < 1 {
		return nil, errors.New("-seeds and -rounds must be at least 1")
	}
	if !slices.Contains([]accuracy.Part{accuracy.AllRecords, accuracy.Tuning, accuracy.SetAside}, settings.Part) {
		return nil, errors.New("-part must be all, tuning or aside")
	}
	if len(names) == 0 {
		names = slices.DeleteFunc(suiteNames(), func(name string) bool { return name == "ablation" })
	}
	for _, name := range names {
		i := slices.Index(suiteNames(), name)
		if i < 0 {
			return nil, fmt.Errorf("there is no suite %q; put flags first, and choose from %s", name, strings.Join(suiteNames(), ", "))
		}
		chosen = append(chosen, accuracy.Suites()[i])
	}
	return chosen, nil
}
