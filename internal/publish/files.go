package publish

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
)

// Files sends the files' readings in time order, and once all are stored, awaits their outcome with that patience.
func Files(ctx context.Context, input files.Input, options Options, patience time.Duration) (Outcome, error) {
	options.Receipts = true
	publisher, err := Connect(options)
	if err != nil {
		return Outcome{}, err
	}
	defer publisher.Close()
	readings, err := input.InTimeOrder(ctx)
	if err != nil {
		return Outcome{}, err
	}
	defer readings.Close()

	err = readings.Each(func(o ingest.Observation) error { return publisher.Add(ctx, o) })
	if err == nil {
		err = publisher.Flush(ctx)
	}
	if err != nil {
		return Outcome{}, fmt.Errorf("%w (%d of %d readings are stored; sending them again does no harm)", err, publisher.Stored(), readings.Len())
	}
	return publisher.Await(ctx, patience), nil
}

// FollowFiles follows each file until ctx ends, and returns the number of readings stored. It keeps its
// positions below dataDir. Each file has a connection of its own, so that none holds up another.
func FollowFiles(ctx context.Context, input files.Input, options Options, dataDir string) (stored int, err error) {
	if err := checkFollowed(input.Paths); err != nil {
		return 0, err
	}
	if err := input.Options.Validate(); err != nil {
		return 0, usage.Errorf("%w", err)
	}
	options.Receipts = true
	var total atomic.Int64
	followers, ctx := errgroup.WithContext(ctx)
	for _, path := range input.Paths {
		followers.Go(func() error {
			publisher, err := Connect(options)
			if err != nil {
				return err
			}
			defer publisher.Close()
			file := input.Options
			file.Name = path
			err = publisher.Follow(ctx, FollowOptions{File: file, Sentinels: input.Sentinels, StateDir: filepath.Join(dataDir, "follow")})
			total.Add(int64(publisher.Stored()))
			return err
		})
	}
	err = followers.Wait()
	return int(total.Load()), err
}

// checkFollowed lets a file be absent, as in the midst of rotation, but not its folder.
func checkFollowed(paths []string) error {
	for i, path := range paths {
		if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
			return usage.Errorf("--follow needs a file that grows, and %q is not one", path)
		}
		if slices.Contains(paths[:i], path) {
			return usage.Errorf("%s is given twice", path)
		}
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("cannot follow %s: %w", path, err)
		}
	}
	return nil
}
