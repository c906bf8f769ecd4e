package natsout_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/destination/natsout"
)

func TestRepeatedSendStoresEachEventOnce(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	server, err := broker.Start(broker.Options{Listen: "127.0.0.1:0", StoreDir: t.TempDir()})
	check(err)
	defer server.Close()
	conn, err := broker.Connect(server.URL(), broker.ConnectOptions{})
	check(err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	check(err)
	const window = 100 * time.Millisecond
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: natsout.StreamName, Subjects: []string{natsout.Subjects}, Duplicates: window})
	check(err)

	events := []alerts.Event{
		{ID: "a", State: alerts.Firing, Severity: "warning", Station: "St. Mary"},
		{ID: "a", State: alerts.Firing, Severity: "critical", Station: "St. Mary"},
		{ID: "b", State: alerts.Firing, Severity: "info", Group: "mine"},
		{ID: "a", State: alerts.Resolved, Severity: "critical", Station: "St. Mary"},
	}
	for _, count := range []int{2, 4, 4} {
		destination, err := natsout.Open(t.Context(), conn)
		check(err)
		check(destination.Send(t.Context(), events[:count]))
		time.Sleep(3 * window) // the server forgets the ids, and gives no sign of it
	}

	info, err := stream.Info(t.Context())
	check(err)
	var got []string
	for sequence := range info.State.LastSeq {
		message, err := stream.GetMsg(t.Context(), sequence+1)
		check(err)
		got = append(got, message.Subject)
	}
	want := []string{"gauge.alerts.warning.St%2E%20Mary", "gauge.alerts.critical.St%2E%20Mary", "gauge.alerts.info.mine", "gauge.alerts.critical.St%2E%20Mary"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}

	check(js.DeleteStream(t.Context(), natsout.StreamName))
	destination, err := natsout.Open(t.Context(), conn)
	check(err)
	check(js.DeleteStream(t.Context(), natsout.StreamName))
	check(destination.Send(t.Context(), events)) // the stream is made again
}

func TestOutagesOfTwoUnitsAtOneInstantAreBothStored(t *testing.T) {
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
	for _, sender := range []string{"partition/0", "partition/1", "partition/0"} {
		destination, err := natsout.Open(t.Context(), conn)
		if err != nil {
			t.Fatal(err)
		}
		destination.Sender = sender
		if err := destination.Send(t.Context(), []alerts.Event{{ID: "a", State: alerts.Firing, Severity: "critical"}}); err != nil {
			t.Fatal(err)
		}
	}
	js, err := jetstream.New(conn)
	if err != nil {
		t.Fatal(err)
	}
	stream, err := js.Stream(t.Context(), natsout.StreamName)
	if err != nil {
		t.Fatal(err)
	}
	if got := stream.CachedInfo().State.Msgs; got != 2 {
		t.Errorf("the stream holds %d alerts, want one from each unit", got)
	}
}
