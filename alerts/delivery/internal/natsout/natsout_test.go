package natsout_test

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/natsout"
)

// connect starts a NATS server within the test's process.
func connect(t *testing.T) *nats.Conn {
	t.Helper()
	embedded, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true, JetStream: true, StoreDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	embedded.Start()
	t.Cleanup(func() { embedded.Shutdown(); embedded.WaitForShutdown() })
	conn, err := nats.Connect("", nats.InProcessServer(embedded), nats.Timeout(time.Minute))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	return conn
}

func batch(events ...alerts.Event) (all []destination.Alert) {
	for _, e := range events {
		all = append(all, destination.Alert{Event: e})
	}
	return all
}

func TestRepeatedSendStoresEachEventOnce(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	conn := connect(t)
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
		d, err := natsout.Open(t.Context(), conn, "")
		check(err)
		check(d.Send(t.Context(), batch(events[:count]...)))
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
	d, err := natsout.Open(t.Context(), conn, "")
	check(err)
	check(js.DeleteStream(t.Context(), natsout.StreamName))
	check(d.Send(t.Context(), batch(events...))) // the stream is made again
}

func TestOutagesOfTwoSendersAtOneInstantAreBothStored(t *testing.T) {
	conn := connect(t)
	for _, sender := range []string{"partition/0", "partition/1", "partition/0"} {
		d, err := natsout.Open(t.Context(), conn, sender)
		if err != nil {
			t.Fatal(err)
		}
		if err := d.Send(t.Context(), batch(alerts.Event{ID: "a", State: alerts.Firing, Severity: "critical"})); err != nil {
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
		t.Errorf("the stream holds %d alerts, want one from each sender", got)
	}
}
