package design

import (
	"context"
	"fmt"
	"os"

	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// Source is what a design is made from: files of readings, or one file of means and covariances.
type Source struct {
	Input files.Input
	// Records names the targets and controls, and says how readings become periods.
	Records Records
	// Stats, if set, is the path of the means and covariances, or "-" for Input.Stdin.
	Stats string
	// Length, if above 0, is the number of periods behind Stats.
	Length int
}

// Files reads the source, and makes the design that the request asks for.
func Files(ctx context.Context, source Source, request Request) (*Report, error) {
	pool, err := source.read(ctx)
	if err != nil {
		return nil, err
	}
	return pool.Design(ctx, request)
}

func (s Source) read(ctx context.Context) (*Pool, error) {
	if s.Stats == "" {
		if err := s.Input.Each(ctx, s.Records.Add); err != nil {
			return nil, err
		}
		return s.Records.Pool()
	}
	input := s.Input.Stdin
	if s.Stats != "-" {
		file, err := os.Open(s.Stats)
		if err != nil {
			return nil, err
		}
		defer file.Close() //nolint:errcheck // Only read.
		input = file
	}
	pool, err := ReadStats(input, s.Records.Roles)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.Stats, err)
	}
	if s.Length > 0 {
		pool.Length = s.Length
	}
	return pool, nil
}
