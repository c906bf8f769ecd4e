package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/analyze"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

func analyzeCommand() *cobra.Command {
	var (
		options         analyze.Options
		patterns        []string
		asJSON, details bool
		page            io.Writer
	)
	html := &replayOutput{flag: "--report", writer: &page}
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
	files := addFileFlags(cmd, ingest.DefaultSentinels())
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print JSON instead of a table")
	flags.StringVar(&html.path, "report", "", "also write a self-contained HTML report with plots to this `file`")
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
			return usageError{err}
		}
		if options.Level == 0 || options.MinCoverage == 0 || options.FirstMonth == 0 {
			return usagef("--level, --min-coverage and --first-month must be above 0")
		}
		if html.path == "-" && asJSON {
			return usagef("--json and --report cannot share standard output; give --report a file")
		}
		if err := refuseOverwrites(cmd, []*replayOutput{html}, paths); err != nil {
			return err
		}
		records, err := readRecordsToAnalyze(cmd, files, paths, patterns)
		if err != nil {
			return err
		}
		options.Zone = files.zone.Location
		report, err := analyze.Run(cmd.Context(), records, options)
		if err != nil {
			return err
		}
		if asJSON {
			encoder := json.NewEncoder(cmd.OutOrStdout())
			encoder.SetIndent("", "  ")
			err = encoder.Encode(report)
		} else if html.path != "-" {
			err = report.WriteText(cmd.OutOrStdout(), details)
		}
		if err = cmp.Or(err, html.open(cmd)); page != nil {
			source := filepath.Base(paths[0])
			if len(paths) > 1 {
				source = fmt.Sprintf("%d files", len(paths))
			}
			err = cmp.Or(err, report.WriteHTML(page, source), html.close())
		}
		if err == nil && report.Tested() == 0 {
			err = errors.New("no series could be tested")
		}
		return err
	}
	return cmd
}

// readRecordsToAnalyze returns the series that match a pattern, or all, in order of first appearance.
func readRecordsToAnalyze(cmd *cobra.Command, files *fileFlags, paths, patterns []string) ([]analyze.Record, error) {
	var records []analyze.Record
	var names []string
	matched := make([]bool, len(patterns))
	indexes := map[[2]string]int{} // −1 for a series that was not chosen
	err := files.each(cmd, paths, func(o ingest.Observation) error {
		index, known := indexes[[2]string{o.Station, o.Variable}]
		if !known {
			name, chosen := o.Station+"/"+o.Variable, len(patterns) == 0
			for i, pattern := range patterns {
				glob := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?")), `\*`, ".*") + "$")
				if slices.ContainsFunc([]string{name, o.Station, o.Variable}, glob.MatchString) {
					chosen, matched[i] = true, true
				}
			}
			if index, names = -1, append(names, name); chosen {
				index, records = len(records), append(records, analyze.Record{Name: name})
			}
			indexes[[2]string{o.Station, o.Variable}] = index
		}
		if index < 0 {
			return nil
		}
		record := &records[index]
		if record.Unit = cmp.Or(record.Unit, o.Unit); o.Unit != "" && o.Unit != record.Unit {
			record.OtherUnit = o.Unit
		}
		record.Points = append(record.Points, aggregate.Point{Time: o.Time, Value: o.Value})
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, errors.New(`there are no readings to analyze; "gaugewatch convert" shows what was understood`)
	}
	if i := slices.Index(matched, false); i >= 0 {
		if listed := 10; len(names) > listed {
			names = append(names[:listed], fmt.Sprintf("and %d more", len(names)-listed))
		}
		return nil, usagef("--series %q matches none of %s", patterns[i], strings.Join(names, ", "))
	}
	return records, nil
}
