package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
)

func sampleCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "sample",
		Short: "Print two weeks of simulated readings as CSV, to try the other commands on",
		Long: `Print two weeks of simulated readings as CSV: turbidity and conductivity at a
waterworks' intake, with a fault in each, and chlorine after treatment.

The values are always the same. The times end at the present, so the file can
also give a running daemon its history.`,
		Example: "  gaugewatch sample > sample.csv",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return simulate.WriteSample(cmd.OutOrStdout(), time.Now())
		},
	}
}
