package main

import (
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/convert"
	"github.com/gaugewatch/gaugewatch/internal/offline/progress"
)

func convertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "convert FILE...",
		Short: "Print files as canonical CSV, to show what gaugewatch understood",
		Long: `Print files as canonical CSV (station,variable,time,value), in the order of their rows.

Formats are recognised by content: long and wide CSV, JSON, JSON Lines, xlsx, USGS
RDB, WaterML and OGC API JSON, Campbell TOA5, Environment Canada, HOBO, YSI EXO and
Aquarius, gzipped or not. "-" is standard input. Times are printed in UTC, and
missing values as empty cells. Whatever is guessed or skipped is reported on
standard error, with units and qualifiers.`,
		Example: "  gaugewatch convert --station mendon --timezone America/Denver logger.csv",
		Args:    cobra.MinimumNArgs(1),
	}
	source := addFileFlags(cmd, ingest.DefaultSentinels())
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		input := source.input(cmd, paths)
		input.HideProgress = progress.IsTerminal(cmd.OutOrStdout())
		return convert.Files(cmd.Context(), input, cmd.OutOrStdout())
	}
	return cmd
}
