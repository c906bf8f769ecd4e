package publish_test

import (
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

const logHeader = "time,level\r\n"

// rows are those of a logger whose nth reading is n.25.
func rows(from, to int) string {
	var text strings.Builder
	for n := from; n < to; n++ {
		fmt.Fprintf(&text, "%s,%d.25\r\n", time.Unix(1559416500+60*int64(n), 0).UTC().Format(time.DateTime), n)
	}
	return text.String()
}

// A site is a logger's file, and the server that it is sent to.
type site struct {
	t       *testing.T
	server  *broker.Server
	path    string
	options publish.FollowOptions
}

func newSite(t *testing.T) *site {
	s := &site{t: t, server: startServer(t, "127.0.0.1:0", t.TempDir()), path: filepath.Join(t.TempDir(), "weir.csv")}
	s.options = publish.FollowOptions{File: ingest.FileOptions{Name: s.path}, StateDir: t.TempDir(), Poll: 5 * time.Millisecond}
	storedMessages(t, s.server)
	return s
}

func (s *site) follow() (stop func()) {
	publisher := connect(s.t, publish.Options{URL: s.server.URL()})
	ctx, cancel := context.WithCancel(s.t.Context())
	ended := make(chan error)
	go func() { ended <- publisher.Follow(ctx, s.options) }()
	stop = sync.OnceFunc(func() {
		cancel()
		check(s.t, <-ended)
	})
	s.t.Cleanup(stop)
	return stop
}

func (s *site) write(suffix, text string) {
	file, err := os.OpenFile(s.path+suffix, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	check(s.t, err)
	_, err = file.WriteString(text)
	check(s.t, err)
	check(s.t, file.Close())
}

// expect waits until the stream holds the first count readings, each once and in order.
func (s *site) expect(count int) {
	s.t.Helper()
	var got []ingest.Observation
	for deadline := time.Now().Add(time.Minute); len(got) < count && time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		var decoder ingest.Decoder
		got = nil
		for _, m := range storedMessages(s.t, s.server) {
			got, _ = decoder.Decode(got, m)
		}
	}
	for n, o := range got {
		if o.Value != float64(n)+0.25 || o.Station != "weir" || o.Variable != "level" {
			s.t.Fatalf("reading %d is %v", n, o)
		}
	}
	if len(got) != count {
		s.t.Fatalf("%d readings are stored, want %d", len(got), count)
	}
}

// The long file takes many reads, and many checkpoints.
func TestFollowSendsEachReadingOnce(t *testing.T) {
	t.Parallel()
	for _, n := range []int{3, 12_000} {
		t.Run(fmt.Sprint(n, " rows"), func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			stop := s.follow()
			s.write("", logHeader+rows(0, n)+strings.TrimSuffix(rows(n, n+1), "5\r\n"))
			s.expect(n)
			s.write("", "5\r\n"+rows(n+1, n+2))
			s.expect(n + 2)

			t.Log("restarted")
			stop()
			s.write("", rows(n+2, n+3))
			stop = s.follow()
			s.expect(n + 3)

			t.Log("renamed, written to once more, and followed by a file that repeats its end")
			check(t, os.Rename(s.path, s.path+".1"))
			s.write("", "")
			s.write(".1", rows(n+3, n+4))
			s.write("", logHeader+rows(n+2, 2*n+4))
			s.expect(2*n + 4)

			t.Log("truncated, under a logger that writes no new header")
			check(t, os.Truncate(s.path, 0))
			s.write("", rows(2*n+4, 2*n+6))
			s.expect(2*n + 6)

			t.Log("rotated while stopped")
			stop()
			s.write("", rows(2*n+6, 2*n+7))
			check(t, os.Rename(s.path, s.path+".2"))
			s.write("", logHeader+rows(2*n+7, 3*n+7))
			stop = s.follow()
			s.expect(3*n + 7)

			t.Log("written anew in place, and longer than before")
			file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
			check(t, err)
			_, err = file.WriteString(logHeader + rows(3*n+7, 4*n+9))
			check(t, err)
			check(t, file.Close())
			s.expect(4*n + 9)
			stop()
			s.expect(4*n + 9)
		})
	}
}

func TestFollowOpensItsFirstFormatAndRefusesWhatItCannotUse(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.follow()()
	positions, err := filepath.Glob(filepath.Join(s.options.StateDir, "*.json"))
	if err != nil || len(positions) != 1 {
		t.Fatal(positions, err)
	}
	s.write("", "\x1f\x8b\n")
	for _, c := range [][2]string{
		{`{"version":2,"series":[]}`, "newer release"},
		{`{"version":1,"ser`, "damaged"},
		{`{"version":1,"series":{"a/b":null}}`, "damaged"},
		{`{"version":1,"series":{}}`, "without --follow"},
	} {
		check(t, os.WriteFile(positions[0], []byte(c[0]), 0o600))
		if err := connect(t, publish.Options{URL: s.server.URL()}).Follow(t.Context(), s.options); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s gave %v, want %q", c[0], err, c[1])
		}
	}
	sent := logHeader + rows(-2, 0)
	check(t, os.WriteFile(s.path, []byte(sent+rows(0, 1)), 0o600))
	check(t, os.WriteFile(positions[0], fmt.Appendf(nil, `{"version":1,"length":%d,"checksum":%d,"series":{"weir/level":{"done":2}}}`,
		len(sent), crc32.ChecksumIEEE([]byte(sent))), 0o600))
	s.follow()
	s.expect(1)
}
