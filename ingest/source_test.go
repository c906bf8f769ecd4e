package ingest_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fixture is a real server, a client, and a source whose last cursor is kept.
type fixture struct {
	testing.TB
	ctx    context.Context
	folder string
	server *server.Server
	conn   *nats.Conn
	js     jetstream.JetStream
	source *ingest.Source
	cursor ingest.Cursor
}

func newFixture(t testing.TB) *fixture {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	r := &fixture{TB: t, ctx: ctx, folder: filepath.Join(t.TempDir(), "store")}
	r.startServer(server.RANDOM_PORT)
	t.Cleanup(r.stopServer)
	var err error
	// As in the daemon, the client reconnects for ever, and buffers nothing meanwhile.
	r.conn, err = nats.Connect(r.server.ClientURL(), nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.ReconnectBufSize(-1))
	check(t, err)
	t.Cleanup(r.conn.Close)
	r.js, err = jetstream.New(r.conn)
	check(t, err)
	r.open(0)
	t.Cleanup(func() { r.source.Close() })
	return r
}

func (r *fixture) startServer(port int) {
	var err error
	r.server, err = server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: port, JetStream: true, StoreDir: r.folder, JetStreamMaxStore: 1 << 60, NoSigs: true, NoLog: true,
	})
	check(r, err)
	r.server.Start()
	if !r.server.ReadyForConnections(time.Minute) {
		r.Fatal("the server did not become ready")
	}
}

func (r *fixture) stopServer() {
	r.server.Shutdown()
	r.server.WaitForShutdown()
}

func (r *fixture) open(maxBatch int) {
	if r.source != nil {
		r.source.Close()
	}
	var err error
	r.source, err = ingest.OpenSource(r.ctx, r.conn, ingest.SourceOptions{From: r.cursor, MaxBatch: maxBatch, IdleAfter: 50 * time.Millisecond, MaxBytes: 256 << 20})
	check(r, err)
}

func (r *fixture) restartServer(whileDown func()) {
	reconnected := r.conn.StatusChanged(nats.CONNECTED)
	port := r.server.Addr().(*net.TCPAddr).Port
	r.stopServer()
	whileDown()
	r.startServer(port)
	select {
	case <-reconnected:
	case <-r.ctx.Done():
		r.Fatal("the client did not reconnect")
	}
}

func (r *fixture) stream() jetstream.Stream {
	stream, err := r.js.Stream(r.ctx, ingest.StreamName)
	check(r, err)
	return stream
}

func (r *fixture) publish(first, last int) {
	for i := first; i <= last; i++ {
		_, err := r.js.Publish(r.ctx, "gauge.obs.a.x", []byte(strconv.Itoa(i)))
		check(r, err)
	}
}

func (r *fixture) next() ingest.Batch {
	batch, err := r.source.Next(r.ctx)
	check(r, err)
	r.cursor = batch.Cursor
	return batch
}

// expect reads until it has as much as it expects and has caught up, then compares.
func (r *fixture) expect(first, last int, wantBreaks ...ingest.Break) {
	r.Helper()
	var got, want []string
	var breaks []ingest.Break
	for i := first; i <= last; i++ {
		want = append(want, strconv.Itoa(i))
	}
	for caughtUp := false; !caughtUp || len(got) < len(want) || len(breaks) < len(wantBreaks); {
		batch := r.next()
		for _, m := range batch.Messages {
			got = append(got, string(m.Data))
		}
		if batch.Break != nil {
			breaks = append(breaks, *batch.Break)
		}
		caughtUp = batch.CaughtUp
	}
	if !slices.Equal(got, want) || !slices.Equal(breaks, wantBreaks) {
		r.Fatalf("got %v with breaks %+v, want %v with %+v", got, breaks, want, wantBreaks)
	}
}

func TestSourceResumesFromTheCallersCursor(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	r.publish(1, 5)
	r.expect(1, 5)
	committed := r.cursor
	r.publish(6, 10)
	r.expect(6, 10)
	r.cursor = committed
	r.open(0)
	r.expect(6, 10)

	stored, err := r.stream().GetMsg(r.ctx, 10)
	check(t, err)
	if r.cursor.Sequence != 10 || !r.cursor.Stored.Equal(stored.Time) || !r.cursor.StreamCreated.Equal(r.stream().CachedInfo().Created) {
		t.Errorf("cursor %+v is not at the message stored at %v", r.cursor, stored.Time)
	}
}

func TestBatchesAreBoundedAndTheBacklogCountsWhatIsBuffered(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	r.open(7)
	r.next()
	r.publish(1, 100)
	for r.cursor.Sequence < 100 {
		batch := r.next()
		if left := 100 - batch.Cursor.Sequence; len(batch.Messages) > 7 || (batch.Pending == 0) != (left == 0) || batch.CaughtUp != (left == 0) {
			t.Fatalf("%d messages, %d pending, caught up %v, with %d left", len(batch.Messages), batch.Pending, batch.CaughtUp, left)
		}
	}
}

func TestLargeMessagesComeInBoundedBatches(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	for range 24 {
		_, err := r.js.Publish(r.ctx, "gauge.obs.a", bytes.Repeat([]byte("1"), 1<<20-200))
		check(t, err)
	}
	for r.cursor.Sequence < 24 {
		if batch := r.next(); len(batch.Messages) > 5 || batch.Break != nil {
			t.Fatalf("%d messages of 1 MiB in a batch, break %v", len(batch.Messages), batch.Break)
		}
	}
}

func TestAnExistingStreamIsLeftAlone(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	config := r.stream().CachedInfo().Config
	if config.MaxAge != 30*24*time.Hour {
		t.Errorf("a new stream keeps messages for %v", config.MaxAge)
	}
	config.MaxAge, config.MaxMsgs, config.AllowDirect = time.Hour, 3, true
	_, err := r.js.UpdateStream(r.ctx, config)
	check(t, err)
	r.publish(1, 5)
	r.open(0)
	r.expect(3, 5) // What went before the first run is no gap.
	if got := r.stream().CachedInfo().Config.MaxAge; got != time.Hour {
		t.Errorf("the operator's limit became %v", got)
	}
}

func TestSourceSurvivesARestartAndACancelledWait(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	r.publish(1, 5)
	r.expect(1, 5)
	r.restartServer(func() {
		ctx, cancel := context.WithTimeout(r.ctx, 200*time.Millisecond)
		defer cancel()
		if batch, err := r.source.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("without a server, Next gave %+v, %v", batch, err)
		}
	})
	r.publish(6, 10)
	r.expect(6, 10)

	for name := range r.stream().ConsumerNames(r.ctx).Name() {
		check(t, r.stream().DeleteConsumer(r.ctx, name))
	}
	r.publish(11, 12)
	r.expect(11, 12)

	r.conn.Close()
	if _, err := r.source.Next(r.ctx); !errors.Is(err, nats.ErrConnectionClosed) {
		t.Errorf("on a closed connection, Next gave %v", err)
	}
}

func TestGapsAreReported(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	r.publish(1, 5)
	r.expect(1, 5)
	r.source.Close()
	r.publish(6, 20)
	check(t, r.stream().Purge(r.ctx, jetstream.WithPurgeSequence(9)))
	check(t, r.stream().DeleteMsg(r.ctx, 20))
	r.open(0)
	r.expect(9, 19, ingest.Break{Kind: ingest.Gap, After: 5, Lost: 3}, ingest.Break{Kind: ingest.Gap, After: 19, Lost: 1})

	r.source.Close()
	r.publish(21, 21)
	r.publish(0, 0)
	r.publish(22, 22)
	check(t, r.stream().DeleteMsg(r.ctx, 22))
	r.open(0)
	r.expect(21, 22, ingest.Break{Kind: ingest.Gap, After: 21, Lost: 1})

	check(t, r.stream().Purge(r.ctx)) // All of it was read.
	r.open(0)
	r.publish(23, 24)
	r.expect(23, 24)
}

func TestBrokenStreamsAreReported(t *testing.T) {
	t.Parallel()
	for _, when := range []string{"at start", "while running"} {
		resume := func(r *fixture) {
			if when == "at start" {
				r.open(0)
			}
		}
		t.Run("recreated "+when, func(t *testing.T) {
			t.Parallel()
			r := newFixture(t)
			r.publish(1, 5)
			r.expect(1, 5)
			config := r.stream().CachedInfo().Config
			check(t, r.js.DeleteStream(r.ctx, ingest.StreamName))
			_, err := r.js.CreateStream(r.ctx, config)
			check(t, err)
			r.publish(6, 15)
			resume(r)
			r.expect(6, 15, ingest.Break{Kind: ingest.Recreated, After: 5})
		})
		// The stream may or may not have grown past the cursor again.
		for _, last := range []int{12, 30} {
			t.Run("rolled back "+when, func(t *testing.T) {
				t.Parallel()
				r := newFixture(t)
				backup := t.TempDir()
				r.publish(1, 5)
				r.restartServer(func() { check(t, os.CopyFS(backup, os.DirFS(r.folder))) })
				r.publish(6, 10)
				r.expect(1, 10)
				r.restartServer(func() {
					check(t, os.RemoveAll(r.folder))
					check(t, os.CopyFS(r.folder, os.DirFS(backup)))
				})
				r.publish(11, last)
				resume(r)
				r.expect(11, last, ingest.Break{Kind: ingest.RolledBack, After: 10})
			})
		}
	}
}

func TestARollbackWithAClockThatWentBackSkipsNothing(t *testing.T) {
	t.Parallel()
	r := newFixture(t)
	r.source.Close()
	r.publish(1, 3)
	r.cursor = ingest.Cursor{Sequence: 10, Stored: time.Now().Add(time.Hour), StreamCreated: r.stream().CachedInfo().Created}
	r.open(0)
	r.expect(1, 3, ingest.Break{Kind: ingest.RolledBack, After: 10})
}

// BenchmarkSource reads one stream with a Source and a Decoder, and with the
// client library's ordered consumer doing nothing.
func BenchmarkSource(b *testing.B) {
	const count = 200_000
	r := newFixture(b)
	r.source.Close()
	for i := range count {
		_, err := r.js.PublishAsync("gauge.obs.mendon", []byte(usualMessage))
		check(b, err)
		if i%2000 == 1999 {
			<-r.js.PublishAsyncComplete()
		}
	}
	measure := func(name string, readAll func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				readAll()
			}
			b.ReportMetric(count*float64(b.N)/b.Elapsed().Seconds(), "messages/s")
		})
	}
	measure("source", func() {
		var decoder ingest.Decoder
		var observations []ingest.Observation
		r.cursor = ingest.Cursor{}
		for r.open(0); r.cursor.Sequence < count; {
			for _, m := range r.next().Messages {
				observations, _ = decoder.Decode(observations[:0], m)
			}
		}
	})
	measure("ordered consumer", func() {
		consumer, err := r.js.OrderedConsumer(r.ctx, ingest.StreamName, jetstream.OrderedConsumerConfig{})
		check(b, err)
		seen, done := 0, make(chan struct{})
		consuming, err := consumer.Consume(func(jetstream.Msg) {
			if seen++; seen == count {
				close(done)
			}
		}, jetstream.PullMaxMessages(8192))
		check(b, err)
		<-done
		consuming.Stop()
	})
}
