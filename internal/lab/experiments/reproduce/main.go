// Command reproduce reruns the papers' experiments, and prints Markdown tables
// with each paper's figure in brackets after ours.
package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/lab/experiments"
)

func main() {
	settings := experiments.Settings{Data: os.Getenv("GAUGEWATCH_DATA")}
	flag.Uint64Var(&settings.Seed, "seed", 1, "fixes every random draw")
	flag.Float64Var(&settings.Scale, "scale", 1, "multiplies the number of draws")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: reproduce [flags] [experiment ...]\nExperiments: %s\n", strings.Join(names(), ", "))
		flag.PrintDefaults()
	}
	flag.Parse()
	if err := run(settings, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "reproduce:", err)
		os.Exit(1)
	}
}

func run(settings experiments.Settings, wanted []string) error {
	const maxScale = 25 // every draw's outcome is held in memory
	if !(settings.Scale > 0 && settings.Scale <= maxScale) {
		return fmt.Errorf("-scale is %v; it must be above 0 and at most %d", settings.Scale, maxScale)
	}
	for _, name := range wanted {
		if !slices.Contains(names(), name) {
			return fmt.Errorf("there is no experiment %q; put flags first, and choose from %s", name, strings.Join(names(), ", "))
		}
	}
	chosen := slices.DeleteFunc(experiments.All(), func(e experiments.Experiment) bool {
		return len(wanted) > 0 && !slices.Contains(wanted, e.Name)
	})
	return experiments.Report(os.Stdout, chosen, settings)
}

func names() (all []string) {
	for _, e := range experiments.All() {
		all = append(all, e.Name)
	}
	return all
}
