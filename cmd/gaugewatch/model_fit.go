package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/skill"
)

// fitFlags are the flags that every kind of model shares.
type fitFlags struct {
	files                        *fileFlags
	validateFrom, output, report string
	seed                         uint64
	asJSON                       bool
}

// fitSummary is what --json prints, and what the model file keeps of its fit.
type fitSummary struct {
	Kind            string        `json:"kind"`
	Description     string        `json:"description"`
	Source          string        `json:"source"`
	Variable        string        `json:"variable"`
	Unit            string        `json:"unit,omitempty"`
	Seed            uint64        `json:"seed"`
	NashCalibration *float64      `json:"nash_calibration"`
	NashValidation  *float64      `json:"nash_validation"`
	Calibration     *skill.Period `json:"calibration"`
	Validation      *skill.Period `json:"validation"`
	Warnings        []string      `json:"warnings,omitempty"`
	ModelFile       string        `json:"model_file,omitempty"`
}

func modelFitCommand(kind modelKind) *cobra.Command {
	cmd := &cobra.Command{Use: kind.name + " FILE...", Args: cobra.MinimumNArgs(1)}
	f := fitFlags{files: addFileFlags(cmd, ingest.DefaultSentinels())}
	flags := cmd.Flags()
	flags.StringVar(&f.validateFrom, "validate-from", "", "keep the days from this `date` (YYYY-MM-DD) unseen, or none (default: the last third)")
	flags.StringVarP(&f.output, "output", "o", "", "the model `file` to write (default: the first FILE's name with .model.json, in this folder)")
	flags.StringVar(&f.report, "report", "", "also write a self-contained HTML report with plots to this `file`")
	flags.Uint64Var(&f.seed, "seed", 1, "seed of the genetic algorithm")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON instead of a table")
	fit := kind.define(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if err := f.check(cmd, paths); err != nil {
			return err
		}
		record, err := readDailyRecord(cmd, f.files, paths)
		if err != nil {
			return err
		}
		split, err := f.split(record.days)
		if err != nil {
			return err
		}
		fitted, err := fit(cmd.Context(), fitJob{record, split, f.seed, fitProgress(cmd.ErrOrStderr())})
		if cmd.Context().Err() != nil {
			return errors.New("interrupted; no model was written")
		} else if err != nil {
			return err
		}
		fitted.comparison.Days, fitted.comparison.Split = record.days, split
		return f.write(cmd, fitted, f.summarize(kind.name, record.source, fitted))
	}
	return cmd
}

// check names the model file, and finds what it can before the fit has taken its time.
func (f *fitFlags) check(cmd *cobra.Command, paths []string) error {
	if _, err := time.Parse(time.DateOnly, f.validateFrom); err != nil && f.validateFrom != "" && f.validateFrom != "none" {
		return usagef("--validate-from %q is neither a date such as 2005-10-01 nor none", f.validateFrom)
	}
	name := strings.TrimSuffix(filepath.Base(paths[0]), filepath.Ext(paths[0]))
	if paths[0] == "-" {
		name = "stdin"
	}
	f.output = cmp.Or(f.output, name+".model.json")
	outputs := []*replayOutput{{flag: "--output", path: f.output}, {flag: "--report", path: f.report}}
	for _, output := range outputs {
		if output.path == "-" {
			return usagef("standard output carries the scores; give %s a file", output.flag)
		}
		if _, err := os.Stat(filepath.Dir(output.path)); err != nil {
			return fmt.Errorf("cannot write %s: %w", output.flag, err)
		}
	}
	return refuseOverwrites(cmd, outputs, paths)
}

// split returns the index of the first unseen day.
func (f *fitFlags) split(days []time.Time) (int, error) {
	switch f.validateFrom {
	case "":
		return len(days) - len(days)/3, nil
	case "none":
		return len(days), nil
	}
	split := slices.IndexFunc(days, func(day time.Time) bool { return day.Format(time.DateOnly) == f.validateFrom })
	if split < 1 {
		return 0, usagef("--validate-from %s must fall after the record's first day, %s, and by its last, %s",
			f.validateFrom, days[0].Format(time.DateOnly), days[len(days)-1].Format(time.DateOnly))
	}
	return split, nil
}

func (f *fitFlags) summarize(kind, source string, fitted *fittedModel) fitSummary {
	s := fitSummary{Kind: kind, Description: fitted.description, Source: source, Seed: f.seed,
		Variable: fitted.comparison.Variable, Unit: fitted.comparison.Unit, Warnings: fitted.warnings}
	if s.Calibration, s.Validation = fitted.comparison.Periods(); s.Calibration != nil {
		s.NashCalibration = s.Calibration.Model.Nash
	}
	if s.Validation == nil {
		s.Warnings = append(s.Warnings, "No unseen day was scored, and the fitted years flatter a model; see --validate-from.")
		return s
	}
	s.NashValidation = s.Validation.Model.Nash
	if rival := s.Validation.Climatology.Nash; s.NashValidation != nil && rival != nil && *s.NashValidation <= *rival {
		s.Warnings = append(s.Warnings, "On the unseen years the model does no better than the average for the time of year.")
	}
	return s
}

// write writes the model file, the scores and the report.
func (f *fitFlags) write(cmd *cobra.Command, fitted *fittedModel, summary fitSummary) error {
	data, err := modelfile.Encode(summary.Kind, fitted.model, summary)
	if err != nil {
		return err
	}
	if err := os.WriteFile(f.output, data, 0o666); err != nil {
		return fmt.Errorf("cannot write --output: %w", err)
	}
	printWarnings(cmd.ErrOrStderr(), summary.Warnings)
	out := cmd.OutOrStdout()
	if summary.ModelFile = f.output; f.asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(summary)
	} else {
		fmt.Fprintf(out, "%s\nWritten to %s.\n\n", summary.Description, f.output)
		err = fitted.comparison.WriteText(out)
	}
	if err != nil || f.report == "" {
		return err
	}
	var page io.Writer
	html := replayOutput{flag: "--report", path: f.report, writer: &page}
	if err := html.open(cmd); err != nil {
		return err
	}
	report := plot.Report{Title: "The " + summary.Kind + " model of " + summary.Source, Sections: append([]plot.Section{
		{Text: []string{summary.Description}, Warnings: summary.Warnings}, fitted.comparison.Section(),
	}, fitted.sections...)}
	return cmp.Or(report.Write(page), html.close())
}

// fitProgress draws a bar on a terminal, and elsewhere prints a line for each quarter of the work.
func fitProgress(w io.Writer) func(done, total int) {
	if isTerminal(w) {
		bar := progressbar.NewOptions(100, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("fitting"), progressbar.OptionClearOnFinish())
		return func(done, total int) {
			_ = bar.Set(100 * done / total) // A bar that cannot be drawn is no reason to stop.
		}
	}
	shown := 0
	return func(done, total int) {
		if quarters := 4 * done / total; quarters > shown {
			shown = quarters
			fmt.Fprintf(w, "fitting: %d%%\n", 25*quarters)
		}
	}
}
