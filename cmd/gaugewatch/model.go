package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/skill"
)

func modelKinds() []modelKind {
	return []modelKind{
		inflowKind(),
		algaeKind(),
	}
}

// modelKind is what the model command needs of one kind of model.
type modelKind struct {
	// name is the subcommand of "model fit", and the kind in the model file.
	name string
	// define gives the subcommand its help and its own flags, and returns what fits the model.
	// It may set PreRunE to check those flags before any file is read.
	define func(cmd *cobra.Command) modelFitter
	// simulate runs a stored model over a record.
	simulate func(file *modelfile.File, record *dailyRecord) (simulation, error)
}

type modelFitter func(ctx context.Context, job fitJob) (*fittedModel, error)

// fitJob is a record to fit, of which the days from split must stay unseen.
type fitJob struct {
	record   *dailyRecord
	split    int
	seed     uint64
	progress func(done, total int)
}

// fittedModel is the outcome of a fitJob.
type fittedModel struct {
	// model is stored as JSON.
	model any
	// description is a sentence that says what was fitted.
	description string
	// comparison covers the whole record. Its Days and Split are filled in by the caller.
	comparison skill.Comparison
	warnings   []string
	// sections follow the scores in the HTML report.
	sections []plot.Section
}

// simulation has a value, or NaN, for each day of a record.
type simulation struct {
	variable string
	values   []float64
	warnings []string
}

func modelCommand() *cobra.Command {
	fit := commandGroup("fit", "Fit a model to a record, and say how well it does")
	for _, kind := range modelKinds() {
		fit.AddCommand(modelFitCommand(kind))
	}
	cmd := commandGroup("model", "Fit and run models of a watershed's inflow and of algae")
	cmd.AddCommand(fit, modelRunCommand())
	return cmd
}

// commandGroup returns a command that only holds others, and refuses a name that is none of them.
func commandGroup(name, short string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			return usagef("%q must be followed by %s, not %q", cmd.CommandPath(), strings.Join(names, " or "), args[0])
		},
	}
}

func modelRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run MODEL FILE...",
		Short: "Simulate with a fitted model, and print canonical CSV",
		Long: `Simulate with a fitted model, and print canonical CSV (station,variable,time,value).

The files hold the model's drivers. A day that cannot be simulated has no value.`,
		Example: "  gaugewatch model run basin.model.json weather.csv > simulated.csv",
		Args:    cobra.MinimumNArgs(2),
	}
	files := addFileFlags(cmd, ingest.DefaultSentinels())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := modelfile.Read(args[0])
		if err != nil {
			return err
		}
		kinds := modelKinds()
		i := slices.IndexFunc(kinds, func(kind modelKind) bool { return kind.name == file.Kind })
		if i < 0 {
			return fmt.Errorf("%s holds a model of kind %q, which this release does not know; upgrade gaugewatch", args[0], file.Kind)
		}
		record, err := readDailyRecord(cmd, files, args[1:])
		if err != nil {
			return err
		}
		result, err := kinds[i].simulate(file, record)
		if err != nil {
			return err
		}
		printWarnings(cmd.ErrOrStderr(), result.warnings)
		if !slices.ContainsFunc(result.values, func(x float64) bool { return !math.IsNaN(x) }) {
			return fmt.Errorf("no day of %s has all that the model needs", record.source)
		}
		rows := []byte(ingest.CSVHeader + "\n")
		for i, value := range result.values {
			o := ingest.Observation{Station: cmp.Or(files.station, record.station), Variable: result.variable, Time: record.days[i].UTC(), Value: value}
			rows = append(ingest.AppendCSV(rows, o), '\n')
		}
		_, err = cmd.OutOrStdout().Write(rows)
		return err
	}
	return cmd
}

func printWarnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
}
