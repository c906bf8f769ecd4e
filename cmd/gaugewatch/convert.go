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

A file is long CSV (those columns in any order) or wide CSV (a time column, then
a column for each variable), gzipped or not; "-" is standard input. Times are
printed in UTC, and missing values as empty cells. Whatever is skipped is
reported on standard error.`,
		Example: "  gaugewatch convert --station mendon --timezone America/Denver logger.csv",
		Args:    cobra.MinimumNArgs(1),
	}
	files := addFileFlags(cmd, ingest.DefaultSentinels())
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
