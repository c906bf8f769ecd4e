// Package calibrate trains Kohonen and fuzzy c-means maps, and writes them as files.
package calibrate

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/gaugewatch/gaugewatch/internal/offline/progress"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// ToFolder trains the maps of one spec and writes them to a file that is named after it, whose path it returns.
// It shows its progress on stderr.
func ToFolder(ctx context.Context, folder string, spec maps.Spec, options maps.CalibrateOptions, stderr io.Writer) (string, error) {
	options.Progress = progress.Steps(stderr, spec.String(), "calibrating "+spec.String())
	path := filepath.Join(folder, spec.String()+".gwmap")
	if err := toFile(ctx, path, spec, options); err != nil {
		return "", fmt.Errorf("%s was not written: %w", path, err)
	}
	return path, nil
}

// toFile opens its file before training, so that a bad folder fails at
// once, and renames it afterwards, so that an interruption spoils no model.
func toFile(ctx context.Context, path string, spec maps.Spec, options maps.CalibrateOptions) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return fmt.Errorf("%w; choose another --output", err)
	}
	file, err := os.Create(fmt.Sprintf("%s.%d.tmp", path, os.Getpid()))
	if err != nil {
		return fmt.Errorf("%w; choose another --output", err)
	}
	model, err := maps.Calibrate(ctx, spec, options)
	if err == nil {
		_, err = model.WriteTo(file)
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}
