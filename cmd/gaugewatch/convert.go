package main

import (
	"bufio"
	"cmp"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/ingest"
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
	files := addFileFlags(cmd, ingest.DefaultSentinels())
	files.printsRows = true
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		out := bufio.NewWriterSize(cmd.OutOrStdout(), 1<<16)
		// The header waits for the first reading, so that a refused file prints nothing.
		row := []byte(ingest.CSVHeader + "\n")
		err := files.each(cmd, paths, func(o ingest.Observation) error {
			row = append(ingest.AppendCSV(row, o), '\n')
			_, err := out.Write(row)
			row = row[:0]
			return err
		})
		if err == nil {
			_, err = out.Write(row)
		}
		return cmp.Or(err, out.Flush())
	}
	return cmd
}
