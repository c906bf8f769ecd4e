package replay

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// Job is a replay of files.
type Job struct {
	Input files.Input
	// ConfigPath may be empty, for the defaults.
	ConfigPath string
	// Alerts, Flags and Report are the paths of the outputs of [Options]. Any may be empty, or "-" for Stdout.
	Alerts, Flags, Report string
	// Stdout receives the summary, unless an output goes there. Then Input.Stderr does.
	Stdout io.Writer
	Now    time.Time
}

// Files replays the job's files in time order, and writes its outputs and a summary.
func Files(ctx context.Context, job Job) (err error) {
	options := Options{Now: job.Now}
	if options.Config, err = config.Load(job.ConfigPath); err != nil {
		return err
	}
	outputs := []files.Output{{Flag: "--alerts", Path: job.Alerts}, {Flag: "--flags", Path: job.Flags}, {Flag: "--report", Path: job.Report}}
	if err := job.Input.RefuseOverwrites(outputs, options.Config.Paths()...); err != nil {
		return err
	}
	// The outputs are opened after the input is read, so that a refused input leaves earlier ones as they were.
	readings, err := job.Input.InTimeOrder(ctx)
	if err != nil {
		return err
	}
	defer readings.Close()
	summaryTo := job.Stdout
	for i, target := range []*io.Writer{&options.Alerts, &options.Flags, &options.Report} {
		w, createErr := outputs[i].Create(job.Stdout)
		if createErr != nil {
			return createErr
		}
		if w != nil {
			*target = w
			defer func() { err = cmp.Or(err, w.Close()) }()
		}
		if outputs[i].Path == "-" {
			summaryTo = job.Input.Stderr
		}
	}
	summary, err := Run(ctx, readings.Each, options)
	if err != nil {
		return err
	}
	return summary.Print(summaryTo)
}
