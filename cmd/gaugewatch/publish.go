package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

func publishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish FILE...",
		Short: "Send files' readings to a running daemon, in time order",
		Long: `Send files' readings to the daemon's stream in time order, and wait until all are stored.

It reads the same files as convert, and sends them in the order that replay
uses. If the server restarts on the way, it carries on where it left off.

It then says how many readings the daemon accepted, and how many were duplicate,
late or rejected. It exits with 1 if the daemon dropped them in bulk.

With --follow it sends each file in the file's own order, and then each line
that is added, until it is stopped. It carries on when a file is rotated, and
keeps its place in the data folder for the next start.`,
		Example: `  gaugewatch publish mendon.csv tony-grove.csv.gz
  gaugewatch publish --speed 3600 mendon.csv    # an hour each second
  gaugewatch publish --follow --timezone -07:00 /var/loggers/mendon.csv`,
		Args: cobra.MinimumNArgs(1),
	}
	source := addFileFlags(cmd, nil)
	var options publish.Options
	cmd.Flags().StringVar(&options.URL, "nats-url", broker.DefaultURL, "the NATS server")
	addNATSSecurityFlags(cmd.Flags(), &options.Security)
	cmd.Flags().Float64Var(&options.Speed, "speed", 0, "send at this multiple of real time (default: as fast as possible)")
	cmd.Flags().DurationVar(&options.RetryFor, "retry-for", publish.DefaultRetryFor, "how long to keep trying once the server has gone away (with --follow, for ever unless given)")
	wait := cmd.Flags().Duration("wait", publish.DefaultPatience, "how long to wait for the daemon to judge more of the stored readings; 0 does not wait")
	follow := cmd.Flags().Bool("follow", false, "keep sending what is added to the files")
	dataDir := cmd.Flags().String("data-dir", "./gaugewatch-data", "folder in which --follow keeps its place")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if options.Speed < 0 || math.IsNaN(options.Speed) {
			return usagef("--speed must be positive, or 0 for as fast as possible")
		}
		if options.RetryFor <= 0 {
			return usagef("--retry-for must be positive")
		}
		if *wait < 0 {
			return usagef("--wait must be positive, or 0 not to wait")
		}
		if err := completeNATSSecurity(&options.Security); err != nil {
			return err
		}
		options.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
		if *follow && options.Speed > 0 {
			return usagef("--follow sends readings as they come; leave out --speed")
		}
		if *follow && !cmd.Flags().Changed("retry-for") {
			options.RetryFor = math.MaxInt64
		}
		var outcome publish.Outcome
		var err error
		if input := source.input(cmd, paths); *follow {
			outcome.Stored, err = publish.FollowFiles(cmd.Context(), input, options, *dataDir)
		} else {
			outcome, err = publish.Files(cmd.Context(), input, options, *wait)
		}
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Published %s to %s\n", wording.Count(outcome.Stored, "reading"), broker.Redact(options.URL))
		fmt.Fprint(cmd.ErrOrStderr(), outcome.String())
		return cmp.Or(err, outcome.Err())
	}
	return cmd
}
