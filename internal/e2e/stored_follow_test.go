package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// Each archive of this kind has two loggers' files, and the position that publish
// --follow had in each when it was stopped. Both were read up to followedSteps.
// The second was emptied on the way, and its logger went on without a header.
const storedPositions = "testdata/stored/follow"

const (
	growing, truncated = "sim-growing", "sim-truncated"
	followedSteps      = 20
	loggerHeader       = "time,level\n"
)

func loggerRows(from, to int) (rows string) {
	for step := from; step < to; step++ {
		rows += fmt.Sprintf("%s,%d\n", storedTime(step).Format(time.RFC3339), 100+step)
	}
	return rows
}

// A loggerFolder has a file for each station, and the follower's data folder.
type loggerFolder struct {
	t    *testing.T
	root string
}

func (f loggerFolder) file(station string) string { return filepath.Join(f.root, station+".csv") }

// position spells out where a file's position is kept, which every release must look
// for. It depends on the file's absolute path, so an archive has it under a plain name.
func (f loggerFolder) position(station string) (kept, archived string) {
	key := sha256.Sum256([]byte(f.file(station) + "\x00"))
	return filepath.Join(f.root, "follow", fmt.Sprintf("%s.csv-%x.json", station, key[:6])), filepath.Join(f.root, "follow", station+".json")
}

// write opens a station's file with a flag such as os.O_APPEND.
func (f loggerFolder) write(station string, flag int, text string) {
	file, err := os.OpenFile(f.file(station), os.O_WRONLY|os.O_CREATE|flag, 0o600)
	check(f.t, err)
	_, err = file.WriteString(text)
	check(f.t, err)
	check(f.t, file.Close())
}

// follow has a new daemon take both files up to a step, and expects it to be sent that many readings.
func (f loggerFolder) follow(end int, readings float64) {
	f.t.Helper()
	d := startDaemon(f.t)
	follower := launch(f.t, "publish", "--follow", "--nats-url", d.natsURL, "--data-dir", f.root, f.file(growing), f.file(truncated))
	for _, station := range []string{growing, truncated} {
		eventually(f.t, "the last reading of "+station, func() bool {
			_, series := get(f.t, d.pageURL+"/api/v1/series?station="+station)
			return follower.done() || strings.Contains(series, storedTime(end-1).Format(time.RFC3339))
		})
	}
	follower.stop()
	expectContains(f.t, follower.text(), fmt.Sprintf("Published %g readings", readings))
	d.expectCounts(readings, 0)
}

func TestWriteStoredPositions(t *testing.T) {
	archive, f := newArchive(t, storedPositions), loggerFolder{t, t.TempDir()}
	const half = followedSteps / 2
	f.write(growing, os.O_TRUNC, loggerHeader+loggerRows(0, half))
	f.write(truncated, os.O_TRUNC, loggerHeader+loggerRows(0, half))
	f.follow(half, 2*half)
	f.write(growing, os.O_APPEND, loggerRows(half, followedSteps))
	f.write(truncated, os.O_TRUNC, loggerRows(half, followedSteps))
	f.follow(followedSteps, 2*half)
	for _, station := range []string{growing, truncated} {
		check(t, os.Rename(f.position(station)))
	}
	pack(t, f.root, archive)
}

func TestStoredPositionsGoOn(t *testing.T) {
	t.Parallel()
	const added = 5
	for name, change := range map[string]func(loggerFolder){
		"the files grew": func(f loggerFolder) {
			f.write(growing, os.O_APPEND, loggerRows(followedSteps, followedSteps+added))
			// The first of these rows was sent before the file was emptied.
			f.write(truncated, os.O_APPEND, loggerRows(3, 4)+loggerRows(followedSteps, followedSteps+added))
		},
		"the files were replaced by ones that overlap": func(f loggerFolder) {
			f.write(growing, os.O_TRUNC, loggerHeader+loggerRows(followedSteps-3, followedSteps+added))
			f.write(truncated, os.O_TRUNC, loggerRows(followedSteps-3, followedSteps+added))
		},
	} {
		t.Run(name, func(t *testing.T) {
			forEachArchive(t, storedPositions, func(t *testing.T, root string) {
				f := loggerFolder{t, root}
				for _, station := range []string{growing, truncated} {
					kept, archived := f.position(station)
					check(t, os.Rename(archived, kept))
				}
				change(f)
				f.follow(followedSteps+added, 2*added)
			})
		})
	}
}
