package fit

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// simulation has a value, or NaN, for each day of a record.
type simulation struct {
	variable string
	values   []float64
	warnings []string
}

// Simulate runs the model in a model file over the input, and writes a reading for each day to w as
// canonical CSV. Warnings go to the input's Stderr.
func Simulate(ctx context.Context, modelPath string, input files.Input, w io.Writer) error {
	file, err := modelfile.Read(modelPath)
	if err != nil {
		return err
	}
	var run func(*modelfile.File, *dailyRecord) (simulation, error)
	switch file.Kind {
	case modelfile.Inflow:
		run = runInflow
	case modelfile.Algae:
		run = runAlgae
	default:
		return fmt.Errorf("%s holds a model of kind %q, which this release does not know; upgrade gaugewatch", modelPath, file.Kind)
	}
	record, err := readDailyRecord(ctx, input)
	if err != nil {
		return err
	}
	result, err := run(file, record)
	if err != nil {
		return err
	}
	printWarnings(input.Stderr, result.warnings)
	if !slices.ContainsFunc(result.values, func(x float64) bool { return !math.IsNaN(x) }) {
		return fmt.Errorf("no day of %s has all that the model needs", record.source)
	}
	rows := []byte(ingest.CSVHeader + "\n")
	for i, value := range result.values {
		o := ingest.Observation{Station: cmp.Or(input.Options.Station, record.station), Variable: result.variable, Time: record.days[i].UTC(), Value: value}
		rows = append(ingest.AppendCSV(rows, o), '\n')
	}
	_, err = w.Write(rows)
	return err
}

func printWarnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
}
