package e2e

import (
	"archive/zip"
	"bytes"
	"compress/flate"
	"encoding/json"
	"flag"
	"io"
	"os"
	"path/filepath"
	"testing"
)

// Under testdata/stored there is an archive for each release and kind of stored
// data. That release's binary wrote it, from simulated readings. Every later release
// must go on from all of them, so an archive is never replaced, and the readings,
// configs and names that the tests share with the archives never change.
var (
	writeStored = flag.String("write-stored", "", "write the archives called `NAME`.zip that testdata/stored lacks")
	storedBy    = flag.String("stored-by", "", "the released `binary` that writes them")
)

const largestArchive = 300_000

// newArchive returns the path of the archive to write, and has the released
// binary run in place of the working tree's. It skips the test if there is none to write.
func newArchive(t *testing.T, folder string) string {
	if *writeStored == "" || *storedBy == "" {
		t.Skip("make stored-folder runs this")
	}
	path := filepath.Join(folder, *writeStored+".zip")
	if _, err := os.Stat(path); err == nil {
		t.Skipf("%s exists, and is never replaced", path)
	}
	ofTree := build
	build = func() (string, error) { return *storedBy, nil }
	t.Cleanup(func() { build = ofTree })
	return path
}

func pack(t *testing.T, root, path string) {
	if t.Failed() {
		t.FailNow()
	}
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	w.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestCompression) })
	check(t, w.AddFS(os.DirFS(root)))
	check(t, w.Close())
	if archive.Len() > largestArchive {
		t.Fatalf("the archive has %d bytes, more than %d", archive.Len(), largestArchive)
	}
	check(t, os.MkdirAll(filepath.Dir(path), 0o750))
	check(t, os.WriteFile(path, archive.Bytes(), 0o600))
}

func archivesIn(t *testing.T, folder string) []string {
	paths, err := filepath.Glob(filepath.Join(folder, "*.zip"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no archive in %s: %v", folder, err)
	}
	return paths
}

func unpack(t *testing.T, path string) string {
	archive, err := zip.OpenReader(path)
	check(t, err)
	root := t.TempDir()
	check(t, os.CopyFS(root, archive))
	check(t, archive.Close())
	return root
}

// forEachArchive runs a subtest on a copy of each archive's content.
func forEachArchive(t *testing.T, folder string, test func(t *testing.T, root string)) {
	for _, path := range archivesIn(t, folder) {
		t.Run(filepath.Base(path), func(t *testing.T) { test(t, unpack(t, path)) })
	}
}

func saveJSON[T any](t *testing.T, path string, value T) {
	text, err := json.Marshal(value)
	check(t, err)
	check(t, os.WriteFile(path, text, 0o600))
}

func loadJSON[T any](t *testing.T, path string) (value T) {
	check(t, json.Unmarshal([]byte(bytesOf(t, path)), &value))
	return value
}
