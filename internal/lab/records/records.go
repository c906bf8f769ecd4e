// Package records finds the real gauge records that some tests run on.
package records

import (
	"os"
	"path/filepath"
	"testing"
)

// Path returns the path of a file below GAUGEWATCH_DATA, and skips the test
// when that variable is unset. A relative folder is taken from the module's root.
func Path(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv("GAUGEWATCH_DATA")
	if folder == "" {
		t.Skip("set GAUGEWATCH_DATA to the folder of real records to run this test")
	}
	if !filepath.IsAbs(folder) {
		folder = filepath.Join(ModuleRoot(t), folder)
	}
	return filepath.Join(folder, filepath.FromSlash(name))
}

// ModuleRoot returns the nearest folder at or above the test's own that holds a go.mod.
func ModuleRoot(t testing.TB) string {
	t.Helper()
	folder, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
		parent := filepath.Dir(folder)
		if parent == folder {
			t.Fatal("no go.mod above the working directory")
		}
		folder = parent
	}
}
