package main

import (
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show a running daemon's open incidents, series and groups",
		Long: `Show the status page's overview: what is watched, the 50 most urgent open
incidents, and the groups with their weights and time to detection.

The exit code is 0 whenever the daemon answers, with or without incidents.`,
		Example: "  gaugewatch status\n  gaugewatch status --url https://gauges.example:9477 --user duty --password-file password --json",
		Args:    cobra.NoArgs,
	}
	var options client.Options
	options.AddFlags(cmd.Flags())
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		daemon, err := client.New(options)
		if err != nil {
			return usagef("%w", err)
		}
		overview, err := daemon.Overview(cmd.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return overview.WriteJSON(cmd.OutOrStdout())
		}
		return overview.WriteText(cmd.OutOrStdout())
	}
	return cmd
}
