package main

import (
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
)

func modelRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run MODEL FILE...",
		Short: "Simulate with a fitted model, and print canonical CSV",
		Long: `Simulate with a fitted model, and print canonical CSV (station,variable,time,value).

The files hold the model's drivers. A day that cannot be simulated has no value.`,
		Example: "  gaugewatch model run basin.model.json weather.csv > simulated.csv",
		Args:    cobra.MinimumNArgs(2),
	}
	source := addFileFlags(cmd, ingest.DefaultSentinels())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return fit.Simulate(cmd.Context(), args[0], source.input(cmd, args[1:]), cmd.OutOrStdout())
	}
	return cmd
}
