package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/design"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

const mostDesignRuns = 1_000_000

type designFlags struct {
	files        *fileFlags
	source       design.Source
	request      design.Request
	expected     []string
	sign, period string
	firstMonth   int
	json         bool
}

func designCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "design (FILE... --targets NAMES [--controls NAMES] | --stats FILE)",
		Short: "Choose stations and weights, and say how long a change takes to show",
		Long: `Choose the stations and weights that reveal a change soonest, say how long that
takes and how far the answer can be trusted, and print a group for the config.

Targets are where the change is looked for. Controls share their weather, but
the change would not reach them. Name each as station/variable, by a station or
column name that only one series has, or by a pattern with *.`,
		Example: `  gaugewatch design flows.csv --targets yellow,piceance --controls north_fork,south_fork --by year
  gaugewatch design flows.csv --targets '*' --controls '*' --max-targets 2 --max-controls 3
  gaugewatch design --stats moments.json --length 16 --controls-sign nonnegative`,
	}
	f := &designFlags{files: addFileFlags(cmd, ingest.DefaultSentinels())}
	flags, roles, request := cmd.Flags(), &f.source.Records.Roles, &f.request
	flags.StringSliceVar(&roles.Targets, "targets", nil, "the `names` of the series where a change is looked for")
	flags.StringSliceVar(&roles.Controls, "controls", nil, "the `names` of the series that it would not reach")
	flags.StringSliceVar(&roles.Exclude, "exclude", nil, "`names` to leave out of both")
	flags.StringVar(&f.source.Stats, "stats", "", "a JSON `file` of means and covariances, in place of records")
	flags.IntVar(&f.source.Length, "length", 0, "the number of periods behind --stats, which reliability needs")
	flags.StringVar(&f.period, "by", "none", "design on the means of each `period`: year, month, day, or none for the readings as they are")
	flags.IntVar(&f.firstMonth, "first-month", 1, "the month in which years begin: 10 for the US water year")
	flags.Float64Var(&f.source.Records.Aggregate.MinCoverage, "min-coverage", aggregate.DefaultCoverage, "the share of a period that readings must cover")
	flags.Float64Var(&request.Test.Change, "change", 0.1, "the relative change to detect")
	flags.StringSliceVar(&f.expected, "expected", nil, "the change at each target in its own units, as `name=change,...`")
	flags.Float64Var(&request.Test.Alpha, "alpha", 0.05, "the chance of a false alarm")
	flags.Float64Var(&request.Test.Power, "power", 0.5, "the chance of finding the change")
	flags.BoolVar(&request.Test.TwoSided, "two-sided", false, "look for a change in either direction")
	flags.StringVar(&f.sign, "controls-sign", "free", "the sign of the controls' weights: free or nonnegative")
	flags.IntVar(&request.MaxTargets, "max-targets", 0, "choose at most this many targets (default: all)")
	flags.IntVar(&request.MaxControls, "max-controls", 0, "choose at most this many controls (default: all)")
	flags.Float64Var(&request.Effort, "effort", 10, "billions of steps after which a large search settles for the best so far")
	flags.IntVar(&request.Runs, "runs", 2000, "simulated records for reliability; 0 skips it")
	flags.Uint64Var(&request.Seed, "seed", 1, "the seed of the simulation")
	flags.StringVar(&request.Group, "name", "designed", "the group's name in the config block")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cmd.MarkFlagsMutuallyExclusive("change", "expected")
	cmd.MarkFlagsMutuallyExclusive("stats", "by")
	cmd.RunE = f.run
	return cmd
}

func (f *designFlags) run(cmd *cobra.Command, paths []string) error {
	f.source.Input = f.files.input(cmd, paths)
	if err := f.checkSource(cmd, paths); err != nil {
		return err
	}
	if err := f.completeRequest(cmd); err != nil {
		return err
	}
	report, err := design.Files(cmd.Context(), f.source, f.request)
	if err != nil {
		return err
	}
	if f.json {
		return printJSON(cmd.OutOrStdout(), report)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), report.Text())
	return err
}

func (f *designFlags) checkSource(cmd *cobra.Command, paths []string) error {
	given, periods := cmd.Flags().Changed, &f.source.Records.Aggregate
	switch {
	case (f.source.Stats == "") == (len(paths) == 0):
		return usagef("give either files of records with --targets, or --stats; separate names with commas, not spaces")
	case f.source.Stats == "" && len(f.source.Records.Roles.Targets) == 0:
		return usagef("name the series where a change is looked for with --targets; for means and covariances, use --stats")
	case given("length") && (f.source.Stats == "" || f.source.Length < 1):
		return usagef("--length is the number of periods behind a --stats file; records give their own")
	case f.period == "none" && (given("first-month") || given("min-coverage")):
		return usagef("--first-month and --min-coverage need --by")
	case f.period == "none":
		return nil
	case f.period == "":
		return usagef("--by is empty; give year, month, day or none")
	}
	periods.Period, periods.FirstMonth, periods.Zone = aggregate.Period(f.period), time.Month(f.firstMonth), f.source.Input.Zone()
	if err := periods.Validate(); err != nil {
		return usagef("%w", err)
	}
	return nil
}

func (f *designFlags) completeRequest(cmd *cobra.Command) error {
	r, given := &f.request, cmd.Flags().Changed
	switch test := r.Test; {
	case !(math.Abs(test.Change) > 0) || math.IsInf(test.Change, 0):
		return usagef("--change is %v; give a fraction other than zero, such as 0.1 for 10%%", test.Change)
	case !(test.Alpha > 0 && test.Alpha < 1):
		return usagef("--alpha is %v; give a probability between 0 and 1, such as 0.05", test.Alpha)
	case !(test.Power > test.Alpha && test.Power < 1):
		return usagef("--power is %v; give a probability above --alpha and below 1, such as 0.5", test.Power)
	case f.sign != "free" && f.sign != "nonnegative":
		return usagef("--controls-sign is %q; give free or nonnegative", f.sign)
	case given("max-targets") && r.MaxTargets < 1 || r.MaxControls < 0:
		return usagef("--max-targets must be at least 1, and --max-controls at least 0")
	case !(r.Effort > 0):
		return usagef("--effort must be above 0")
	case r.Runs != 0 && (r.Runs < 100 || r.Runs > mostDesignRuns):
		return usagef("--runs must be from 100 to %d, or 0 to skip reliability", mostDesignRuns)
	}
	r.Test.NonNegativeControls = f.sign == "nonnegative"
	if given("max-controls") && r.MaxControls == 0 {
		f.source.Records.Roles.Controls = []string{}
	}
	r.Expected = map[string]float64{}
	for _, item := range f.expected {
		at := strings.LastIndex(item, "=")
		change, err := strconv.ParseFloat(strings.TrimSpace(item[at+1:]), 64)
		if at < 1 || err != nil || math.IsNaN(change) || math.IsInf(change, 0) {
			return usagef("--expected has %q; give a target and its change, such as yellow=0.2", item)
		}
		if _, repeated := r.Expected[item[:at]]; repeated {
			return usagef("--expected names %s twice; give one change", item[:at])
		}
		r.Expected[item[:at]] = change
	}
	return nil
}
