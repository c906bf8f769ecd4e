package publish_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startServer(t *testing.T, listen, folder string) *broker.Server {
	server, err := broker.Start(broker.Options{Listen: listen, StoreDir: folder})
	check(t, err)
	t.Cleanup(server.Close)
	return server
}

// storedMessages creates the stream if need be, and returns all that it holds.
func storedMessages(t *testing.T, server *broker.Server) (messages []ingest.Message) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	conn, err := broker.Connect(server.URL(), broker.ConnectOptions{})
	check(t, err)
	defer conn.Close()
	source, err := ingest.OpenSource(ctx, conn, ingest.SourceOptions{MaxBytes: 64 << 20})
	check(t, err)
	defer source.Close()
	for {
		batch, err := source.Next(ctx)
		check(t, err)
		if messages = append(messages, batch.Messages...); batch.CaughtUp {
			return messages
		}
	}
}

func connect(t *testing.T, options publish.Options) *publish.Publisher {
	publisher, err := publish.Connect(options)
	check(t, err)
	t.Cleanup(publisher.Close)
	return publisher
}

func reading(i int) ingest.Observation {
	o := ingest.Observation{Station: []string{"a", "St. Mary *"}[i/3%2], Variable: `DO "mg/L"`, Time: time.Unix(int64(i), 5).UTC(), Value: float64(i) / 7, Unit: "µ"}
	if i%10 == 0 {
		o.Value, o.Unit = math.NaN(), ""
	}
	return o
}

func TestRestartsLoseAndReorderNothing(t *testing.T) {
	t.Parallel()
	const count = 30_000
	folder := t.TempDir()
	server := startServer(t, "127.0.0.1:0", folder)
	storedMessages(t, server)
	publisher := connect(t, publish.Options{URL: server.URL()})

	restart, done := make(chan struct{}), make(chan error, 1)
	go func() {
		defer close(restart)
		for i := range count {
			if i%8000 == 4000 {
				restart <- struct{}{}
			}
			if err := publisher.Add(t.Context(), reading(i)); err != nil {
				done <- err
				return
			}
		}
		done <- publisher.Flush(t.Context())
	}()
	for range restart {
		server.Close()
		server = startServer(t, strings.TrimPrefix(server.URL(), "nats://"), folder)
	}
	check(t, <-done)

	next := 0
	var decoder ingest.Decoder
	for _, m := range storedMessages(t, server) {
		observations, rejections := decoder.Decode(nil, m)
		for _, o := range observations {
			i := int(o.Time.Unix())
			if i > next || fmt.Sprint(o) != fmt.Sprint(reading(i)) || rejections != nil {
				t.Fatalf("got %v and %q while reading %d was due", o, rejections, next)
			}
			next = max(next, i+1)
		}
	}
	if next != count || publisher.Stored() != count {
		t.Errorf("the stream has %d readings and the publisher counts %d, want %d", next, publisher.Stored(), count)
	}
}

func TestSpeedSpacesTheMessages(t *testing.T) {
	t.Parallel()
	server := startServer(t, "127.0.0.1:0", t.TempDir())
	storedMessages(t, server)
	publisher := connect(t, publish.Options{URL: server.URL(), Speed: 100})
	start := time.Now()
	check(t, publisher.Add(t.Context(), reading(0)))
	check(t, publisher.Add(t.Context(), reading(21)))
	check(t, publisher.Flush(t.Context()))
	if messages := storedMessages(t, server); len(messages) != 2 || messages[1].Stored.Sub(start) < 200*time.Millisecond {
		t.Errorf("21 s at 100 times real time, from %v, gave %v", start, messages)
	}
}

func TestGivingUpSaysWhy(t *testing.T) {
	t.Parallel()
	server := startServer(t, "127.0.0.1:0", t.TempDir())
	options := publish.Options{URL: server.URL(), RetryFor: 50 * time.Millisecond}
	expectFailure := func(publisher *publish.Publisher, want string) {
		err := publisher.Add(t.Context(), reading(0))
		if err == nil {
			err = publisher.Flush(t.Context())
		}
		if err == nil || !strings.Contains(err.Error(), want) || publisher.Stored() != 0 {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	expectFailure(connect(t, options), "has no stream")
	publisher := connect(t, options)
	server.Close()
	expectFailure(publisher, "gave up after")
}
