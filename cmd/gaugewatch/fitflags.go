package main

import (
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
)

// fitFlags are the flags that every kind of model shares.
type fitFlags struct {
	files  *fileFlags
	shared fit.Job
	asJSON bool
}

func addFitFlags(cmd *cobra.Command) *fitFlags {
	f := &fitFlags{files: addFileFlags(cmd, ingest.DefaultSentinels())}
	flags := cmd.Flags()
	flags.StringVar(&f.shared.ValidateFrom, "validate-from", "", "keep the days from this `date` (YYYY-MM-DD) unseen, or none (default: the last third)")
	flags.StringVarP(&f.shared.Output, "output", "o", "", "the model `file` to write (default: the first FILE's name with .model.json, in this folder)")
	flags.StringVar(&f.shared.Report, "report", "", "also write a self-contained HTML report with plots to this `file`")
	flags.Uint64Var(&f.shared.Seed, "seed", 1, "seed of the genetic algorithm")
	flags.BoolVar(&f.asJSON, "json", false, "print JSON instead of a table")
	return f
}

func (f *fitFlags) job(cmd *cobra.Command, paths []string) fit.Job {
	job := f.shared
	job.Input = f.files.input(cmd, paths)
	return job
}

// print prints the scores, and then writes the report.
func (f *fitFlags) print(cmd *cobra.Command, result *fit.Result) (err error) {
	if f.asJSON {
		err = printJSON(cmd.OutOrStdout(), result.Summary)
	} else {
		err = result.WriteText(cmd.OutOrStdout())
	}
	if err != nil {
		return err
	}
	return result.WriteReport()
}
