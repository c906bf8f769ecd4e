// Package files reads the files that a command is given, and creates those that it is asked for.
package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/timeline"
	"github.com/gaugewatch/gaugewatch/internal/offline/progress"
	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
)

// Input is the FILE... of a command, and how to read them.
type Input struct {
	// Paths are read in order; "-" is Stdin.
	Paths []string
	// Options apply to every file. Their Name and OnSkip are set for each.
	Options ingest.FileOptions
	// Sentinels are the numbers that mean a missing reading.
	Sentinels []float64
	// FeedsEngine is set where the config's sentinels apply later, so that how many readings are missing is not known yet.
	FeedsEngine bool
	// KeepOrder has InTimeOrder leave the readings as they stand.
	KeepOrder bool
	// HideProgress is set by a command that prints to the terminal as it reads, which a progress bar would garble.
	HideProgress bool

	Stdin io.Reader
	// Stderr is told what was read, guessed and skipped.
	Stderr io.Writer
}

// Zone is the zone that the user gave, or UTC.
func (in Input) Zone() *time.Location { return cmp.Or(in.Options.Zone, time.UTC) }

// Name names the input in a report: the file's name, or the number of files.
func (in Input) Name() string {
	if len(in.Paths) > 1 {
		return fmt.Sprintf("%d files", len(in.Paths))
	}
	return filepath.Base(in.Paths[0])
}

// Each visits the files' readings as they stand, file after file.
func (in Input) Each(ctx context.Context, visit func(ingest.Observation) error) error {
	if first := slices.Index(in.Paths, "-"); first >= 0 && slices.Contains(in.Paths[first+1:], "-") {
		return usage.Errorf(`standard input ("-") can be read only once`)
	}
	if strings.Contains(in.Options.Station, "/") {
		return usage.Errorf(`--station cannot hold a "/", which separates station from variable`)
	}
	if err := in.Options.Validate(); err != nil {
		return usage.Errorf("%w", err)
	}
	for _, path := range in.Paths {
		if err := in.readFile(ctx, path, visit); err != nil {
			return err
		}
	}
	return nil
}

// InTimeOrder reads all the files. The timeline yields their readings by time,
// and those of equal time as they stand in the files. The caller closes it.
func (in Input) InTimeOrder(ctx context.Context) (*timeline.Timeline, error) {
	readings := &timeline.Timeline{Unsorted: in.KeepOrder}
	if err := in.Each(ctx, readings.Add); err != nil {
		readings.Close()
		return nil, err
	}
	return readings, nil
}

func (in Input) readFile(ctx context.Context, path string, visit func(ingest.Observation) error) error {
	source, name := in.Stdin, "stdin"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // Only read.
		source, name = file, path
	}
	bar := progress.NewReader(source, name, in.Stderr, !in.HideProgress)
	defer bar.Clear()
	report := fileReport{out: bar, name: name}
	defer report.listRemainingSkips()
	options := in.Options
	options.Name, options.OnSkip = name, report.skip
	reader, err := ingest.NewFileReader(bar, options)
	if err != nil {
		return err
	}
	defer reader.Close() //nolint:errcheck // Only temporary files.
	for {
		observation, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if slices.Contains(in.Sentinels, observation.Value) {
			observation.Value = math.NaN()
		}
		if report.count(observation); report.readings%4096 == 0 && ctx.Err() != nil {
			return fmt.Errorf("interrupted while reading %s", name)
		}
		if err := visit(observation); err != nil {
			return err
		}
	}
	note := ""
	if reader.UsedZone() {
		note = "; times without an offset were taken as " + in.Zone().String()
		if in.Options.Zone == nil {
			note += " (see --timezone)"
		}
	}
	report.summarise(note, !in.FeedsEngine)
	for _, note := range reader.Notes() {
		fmt.Fprintf(report.out, "%s: %s\n", name, note)
	}
	return nil
}
