package main

import (
	"cmp"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/analyze"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

func analyzeCommand() *cobra.Command {
	var (
		options         analyze.Options
		patterns        []string
		asJSON, details bool
	)
	html := files.Output{Flag: "--report"}
	cmd := &cobra.Command{
		Use:   "analyze FILE...",
		Short: "Look back over whole records for shifts and trends",
		Long: `Look back over whole records for shifts and trends.

For each series it says whether the level shifted, and when, or followed a trend,
and how many of the tests agree. Long records are tested as annual, monthly or
daily means. The p-values allow for the search over dates and for serial
correlation. A series that cannot be tested is reported, and the rest go on.`,
		Example: `  gaugewatch analyze flows.csv --report flows.html
  gaugewatch analyze daily.csv --by year --statistic max --first-month 10
  gaugewatch analyze basin.csv --series "*/flow" --joint --json`,
		Args: cobra.MinimumNArgs(1),
	}
	source := addFileFlags(cmd, ingest.DefaultSentinels())
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print JSON instead of a table")
	flags.StringVar(&html.Path, "report", "", "also write a self-contained HTML report with plots to this `file`")
	flags.BoolVar(&details, "details", false, "print every test's outcome even for several series")
	flags.StringSliceVar(&patterns, "series", nil, "test only the series, stations or variables with these `names`; * matches anything")
	flags.StringVar((*string)(&options.By), "by", string(analyze.Auto), "the `period` to aggregate over: year, month, day, none or auto")
	flags.StringVar((*string)(&options.Statistic), "statistic", string(aggregate.Mean), "the `name` of what is kept of a period: mean or max")
	flags.IntVar((*int)(&options.FirstMonth), "first-month", int(time.January), "the `month` in which a year starts, such as 10 for the US water year")
	flags.Float64Var(&options.MinCoverage, "min-coverage", aggregate.DefaultCoverage, "the `share` of a period that readings must cover")
	flags.Float64Var(&options.Level, "level", analyze.DefaultLevel, "the `chance` of finding a change in a record that has none")
	flags.BoolVar(&options.Prewhiten, "prewhiten", false, "pre-whiten the values for the Mann-Kendall test")
	flags.BoolVar(&options.Independent, "independent", false, "do not allow for serial correlation")
	flags.BoolVar(&options.Joint, "joint", false, "also test the series together for a common change")
	flags.Uint64Var(&options.Seed, "seed", 1, "seed of the rearrangements behind the p-values")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := options.Validate(); err != nil {
			return usagef("%w", err)
		}
		if options.Level == 0 || options.MinCoverage == 0 || options.FirstMonth == 0 {
			return usagef("--level, --min-coverage and --first-month must be above 0")
		}
		if html.Path == "-" && asJSON {
			return usagef("--json and --report cannot share standard output; give --report a file")
		}
		input, out := source.input(cmd, paths), cmd.OutOrStdout()
		if err := input.RefuseOverwrites([]files.Output{html}); err != nil {
			return err
		}
		report, err := analyze.Files(cmd.Context(), input, patterns, options)
		if err != nil {
			return err
		}
		if asJSON {
			err = printJSON(out, report)
		} else if html.Path != "-" {
			err = report.WriteText(out, details)
		}
		err = cmp.Or(err, html.Write(out, func(w io.Writer) error { return report.WriteHTML(w, input.Name()) }))
		if err == nil && report.Tested() == 0 {
			err = errors.New("no series could be tested")
		}
		return err
	}
	return cmd
}
