// Package convert writes files of any known format as canonical CSV.
package convert

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// Files writes the readings to w, in the order of the files' rows.
func Files(ctx context.Context, input files.Input, w io.Writer) error {
	out := bufio.NewWriterSize(w, 1<<16)
	// The header waits for the first reading, so that a refused file prints nothing.
	row := []byte(ingest.CSVHeader + "\n")
	err := input.Each(ctx, func(o ingest.Observation) error {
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
