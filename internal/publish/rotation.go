package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// longestHeader is the most lines that are searched for the first reading.
const longestHeader = 200

// replaced reports whether the path now leads to another file. An empty one does
// not count: the logger may write to the renamed file until it opens the new one.
func (f *follower) replaced() bool {
	named, err := os.Stat(f.File.Name)
	if err != nil || named.Size() == 0 {
		return false
	}
	open, err := f.file.Stat()
	return err != nil || !os.SameFile(named, open)
}

// locate opens the file if need be. If it is not the one that the position is
// in, it sends the rest of that one, and moves the position to the start of this.
func (f *follower) locate(ctx context.Context) (err error) {
	if f.file == nil {
		if f.file, err = openShared(f.File.Name); err != nil {
			return err
		}
	}
	if same, err := f.position.isIn(f.file); same || err != nil {
		return err
	}
	if err := f.finishRotated(ctx); err != nil {
		return err
	}
	f.log.Info("the file was replaced or truncated; reading it from the start")
	f.position.beginFile()
	f.skippedUpTo = 0
	return nil
}

// finishRotated looks for the former content beside the file, under a name such
// as site.csv.1 or site-2019.csv, since lines may have been added to it unseen.
func (f *follower) finishRotated(ctx context.Context) error {
	if !f.position.hasReadings() {
		return nil
	}
	folder, name := filepath.Dir(f.File.Name), filepath.Base(f.File.Name)
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil || !info.Mode().IsRegular() || info.Size() <= f.position.Length ||
			!strings.HasPrefix(entry.Name(), strings.TrimSuffix(name, filepath.Ext(name))) {
			continue
		}
		if err := f.finish(ctx, filepath.Join(folder, entry.Name())); errors.As(err, new(fatalError)) {
			return err
		} else if err != nil {
			f.log.Warn("cannot read what may be the rotated file", "name", entry.Name(), "error", err)
		}
	}
	return ctx.Err()
}

func (f *follower) finish(ctx context.Context, path string) error {
	file, err := openShared(path)
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // Only read.
	if same, err := f.position.isIn(file); !same || err != nil {
		return err
	}
	return f.pass(ctx, file, false)
}

// missingHeader is given the first lines of the file. It returns the header of
// an earlier file if they go on without one, and otherwise remembers theirs.
func (f *follower) missingHeader(start []byte) ([]byte, error) {
	if bytes.HasPrefix(start, []byte("\x1f\x8b")) || bytes.HasPrefix(start, []byte("PK\x03\x04")) {
		return nil, fatalError{fmt.Errorf("%s is compressed or a workbook, and does not grow by lines; publish it without --follow", f.File.Name)}
	}
	if p := f.position; !p.hasReadings() {
		first, _, _ := bytes.Cut(bytes.TrimLeft(start, "\r\n"), []byte("\n"))
		if p.Headless = len(p.Header) > 0 && f.hasReading(fmt.Appendf(nil, "%s%s\n", p.Header, first)); !p.Headless {
			f.rememberHeader(start)
		}
	}
	if f.position.Headless {
		return f.position.Header, nil
	}
	return nil, nil
}

// rememberHeader keeps the lines above the first that gives a reading.
func (f *follower) rememberHeader(start []byte) {
	end, lines := 0, 0
	for line := range bytes.Lines(start) {
		if f.hasReading(start[:end+len(line)]) {
			f.position.Header = bytes.Clone(start[:end])
			return
		}
		if end, lines = end+len(line), lines+1; lines == longestHeader {
			break
		}
	}
	// The header before may not fit this file's columns.
	f.position.Header = nil
}

func (f *follower) hasReading(text []byte) bool {
	reader, err := ingest.NewFileReader(bytes.NewReader(text), f.File)
	if err != nil {
		return false
	}
	defer reader.Close() //nolint:errcheck // Only temporary files.
	_, err = reader.Read()
	return err == nil
}
