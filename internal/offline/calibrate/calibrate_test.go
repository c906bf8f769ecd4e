package calibrate

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

func TestInterruptedCalibrationKeepsTheOldModel(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "outlier-5x1.gwmap")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := ToFolder(ctx, folder, maps.Spec{Anomaly: maps.Outlier, Length: 5, Variates: 1}, maps.CalibrateOptions{}, io.Discard)
	entries, _ := os.ReadDir(folder)
	if kept, _ := os.ReadFile(path); !errors.Is(err, context.Canceled) || len(entries) != 1 || string(kept) != "old" {
		t.Errorf("an interruption gave %v, and left %v with %q", err, entries, kept)
	}
}
