package main

import (
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

func TestPublishMergesFilesInStableTimeOrder(t *testing.T) {
	server, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", StoreDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	conn, err := broker.Connect(server.URL(), broker.ConnectOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	source, err := ingest.OpenSource(t.Context(), conn, ingest.SourceOptions{MaxBytes: 1 << 20})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()

	args := []string{
		"publish", "--nats-url", server.URL(),
		gaugeFile(t, "b.csv", "time,x\n2019-01-03,3\n2019-01-01,-9999\n"),
		gaugeFile(t, "a.csv", "time,x\n2019-01-01,1\n2019-01-02,\n"),
	}
	if got := gaugewatch(t, args...); got.code != 0 || !strings.HasPrefix(got.stdout, "Published 4 readings") {
		t.Fatalf("got %+v", got)
	} else if strings.Contains(got.stderr, "missing") {
		t.Errorf("missing readings were counted before the config's sentinels applied: %s", got.stderr)
	}
	var stored []byte
	for sequence := uint64(0); sequence < 3; {
		batch, err := source.Next(t.Context())
		if err != nil || batch.CaughtUp && len(stored) > 0 && len(batch.Messages) == 0 {
			t.Fatalf("the stream ended after %q: %v", stored, err)
		}
		for _, m := range batch.Messages {
			observations, _ := new(ingest.Decoder).Decode(nil, m)
			for _, o := range observations {
				stored = append(ingest.AppendCSV(stored, o), ' ')
			}
		}
		sequence = batch.Cursor.Sequence
	}
	if want := "b,x,2019-01-01T00:00:00Z,-9999 a,x,2019-01-01T00:00:00Z,1 a,x,2019-01-02T00:00:00Z, b,x,2019-01-03T00:00:00Z,3 "; string(stored) != want {
		t.Errorf("stored %q, want %q", stored, want)
	}

	server.Close()
	if got := gaugewatch(t, args...); got.code != 1 || !strings.Contains(got.stderr, "cannot connect to NATS at "+server.URL()) {
		t.Errorf("with nothing listening, got %+v", got)
	}
}
