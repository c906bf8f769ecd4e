package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/offline/replay"
)

func replayCommand() *cobra.Command {
	var job replay.Job
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Run the daemon's engine over files, to see what it would have raised",
		Long: `Run the daemon's engine over files, to see what it would have raised.

The readings of all the files are taken in time order; "-" is standard input.
The alerts are those of "gaugewatch run" on the same readings, with the same ids,
except that silence raises none. A summary goes to standard output, or to
standard error when an output is "-".`,
		Example: "  gaugewatch replay last-year.csv --config gaugewatch.yaml --report last-year.html",
		Args:    cobra.MinimumNArgs(1),
	}
	source := addFileFlags(cmd, nil)
	cmd.Flags().StringVar(&job.ConfigPath, "config", "", "the config `file` (default: none, which watches every series with the defaults)")
	cmd.Flags().StringVar(&job.Alerts, "alerts", "", "write the alerts to this `file`, one JSON event a line")
	cmd.Flags().StringVar(&job.Flags, "flags", "", "write each reading and its quality flag to this CSV `file`")
	cmd.Flags().StringVar(&job.Report, "report", "", "write a page with each series plotted, and its flags and incidents marked, to this HTML `file`")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		job.Input, job.Stdout, job.Now = source.input(cmd, paths), cmd.OutOrStdout(), time.Now()
		return replay.Files(cmd.Context(), job)
	}
	return cmd
}
