package analyze

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

// Files analyzes the series in the files that match a pattern, or all of them if there are no patterns.
// Its periods are in the input's zone.
func Files(ctx context.Context, input files.Input, patterns []string, options Options) (*Report, error) {
	records, err := readRecords(ctx, input, patterns)
	if err != nil {
		return nil, err
	}
	options.Zone = input.Zone()
	return Run(ctx, records, options)
}

// readRecords returns the series that match a pattern, or all, in order of first appearance.
func readRecords(ctx context.Context, input files.Input, patterns []string) ([]Record, error) {
	var records []Record
	var names []string
	matched := make([]bool, len(patterns))
	indexes := map[[2]string]int{} // −1 for a series that was not chosen
	err := input.Each(ctx, func(o ingest.Observation) error {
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
				index, records = len(records), append(records, Record{Name: name})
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
		return nil, usage.Errorf("--series %q matches none of %s", patterns[i], wording.List(names, 10, ", "))
	}
	return records, nil
}
