// Package fit fits inflow and algae models to files of readings, scores them on days that the fit
// did not see, and runs the fitted models.
package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/offline/progress"
	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
)

// Job is what a fit of any kind of model needs.
type Job struct {
	Input files.Input
	// ValidateFrom is the first day that the fit must not see, as YYYY-MM-DD. With "none" it sees
	// all, and by default all but the last third.
	ValidateFrom string
	// Output is the path of the model file. By default it is named after the first input.
	Output string
	// Report is the path at which [Result.WriteReport] writes. It may be empty.
	Report string
	Seed   uint64
}

// training is a record to fit, of which the days from split must stay unseen.
type training struct {
	record   *dailyRecord
	split    int
	seed     uint64
	progress func(done, total int)
}

// fittedModel is what each kind of model makes of a training.
type fittedModel struct {
	// model is stored as JSON.
	model any
	// description is a sentence that says what was fitted.
	description string
	// comparison covers the whole record. Its Days and Split are filled in by the caller.
	comparison comparison
	warnings   []string
	// sections follow the scores in the HTML report.
	sections []plot.Section
}

// run reads the record, has fit make a model of that kind, and writes the model file.
// Progress and warnings go to the input's Stderr.
func (j Job) run(ctx context.Context, kind string, fit func(training) (*fittedModel, error)) (*Result, error) {
	j.Output = cmp.Or(j.Output, defaultOutput(j.Input.Paths[0]))
	if err := j.check(); err != nil {
		return nil, err
	}
	record, err := readDailyRecord(ctx, j.Input)
	if err != nil {
		return nil, err
	}
	split, err := j.split(record.days)
	if err != nil {
		return nil, err
	}
	fitted, err := fit(training{record, split, j.Seed, progress.Steps(j.Input.Stderr, "fitting", "fitting")})
	if ctx.Err() != nil {
		return nil, errors.New("interrupted; no model was written")
	} else if err != nil {
		return nil, err
	}
	fitted.comparison.Days, fitted.comparison.Split = record.days, split
	summary := j.summarize(kind, record.source, fitted)
	data, err := modelfile.Encode(kind, fitted.model, summary)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(j.Output, data, 0o666); err != nil {
		return nil, fmt.Errorf("cannot write --output: %w", err)
	}
	printWarnings(j.Input.Stderr, summary.Warnings)
	summary.ModelFile = j.Output
	return &Result{Summary: summary, fitted: fitted, report: j.reportFile()}, nil
}

func defaultOutput(input string) string {
	if input == "-" {
		return "stdin.model.json"
	}
	return strings.TrimSuffix(filepath.Base(input), filepath.Ext(input)) + ".model.json"
}

func (j Job) reportFile() files.Output { return files.Output{Flag: "--report", Path: j.Report} }

// check finds the mistakes that it can before the fit has taken its time.
func (j Job) check() error {
	if _, err := time.Parse(time.DateOnly, j.ValidateFrom); err != nil && j.ValidateFrom != "" && j.ValidateFrom != "none" {
		return usage.Errorf("--validate-from %q is neither a date such as 2005-10-01 nor none", j.ValidateFrom)
	}
	outputs := []files.Output{{Flag: "--output", Path: j.Output}, j.reportFile()}
	for _, output := range outputs {
		if output.Path == "-" {
			return usage.Errorf("standard output carries the scores; give %s a file", output.Flag)
		}
		if _, err := os.Stat(filepath.Dir(output.Path)); err != nil {
			return fmt.Errorf("cannot write %s: %w", output.Flag, err)
		}
	}
	return j.Input.RefuseOverwrites(outputs)
}

// split returns the index of the first unseen day.
func (j Job) split(days []time.Time) (int, error) {
	switch j.ValidateFrom {
	case "":
		return len(days) - len(days)/3, nil
	case "none":
		return len(days), nil
	}
	split := slices.IndexFunc(days, func(day time.Time) bool { return day.Format(time.DateOnly) == j.ValidateFrom })
	if split < 1 {
		return 0, usage.Errorf("--validate-from %s must fall after the record's first day, %s, and by its last, %s",
			j.ValidateFrom, days[0].Format(time.DateOnly), days[len(days)-1].Format(time.DateOnly))
	}
	return split, nil
}
