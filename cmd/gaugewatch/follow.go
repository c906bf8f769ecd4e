package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

// followFiles is publish --follow. Each file has a connection of its own, so that none holds up another.
func followFiles(cmd *cobra.Command, paths []string, files *fileFlags, options publish.Options, dataDir string) error {
	if err := checkFollowed(paths); err != nil {
		return err
	}
	if err := files.options(cmd, "").Validate(); err != nil {
		return usagef("%v", err)
	}
	var stored atomic.Int64
	followers, ctx := errgroup.WithContext(cmd.Context())
	for _, path := range paths {
		followers.Go(func() error {
			publisher, err := publish.Connect(options)
			if err != nil {
				return err
			}
			defer publisher.Close()
			err = publisher.Follow(ctx, publish.FollowOptions{
				File:      files.options(cmd, path),
				Sentinels: files.sentinels,
				StateDir:  filepath.Join(dataDir, "follow"),
			})
			stored.Add(int64(publisher.Stored()))
			return err
		})
	}
	if err := followers.Wait(); err != nil {
		return err
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "Published %s to %s\n", readingCount(stored.Load()), broker.Redact(options.URL))
	return err
}

// checkFollowed lets a file be absent, as in the midst of rotation, but not its folder.
func checkFollowed(paths []string) error {
	for i, path := range paths {
		if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
			return usagef("--follow needs a file that grows, and %q is not one", path)
		}
		if slices.Contains(paths[:i], path) {
			return usagef("%s is given twice", path)
		}
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("cannot follow %s: %w", path, err)
		}
	}
	return nil
}
