package publish_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

// A real stream loses a message only by chance, at a change of leader. So here a subscriber takes
// its place, behind a server without JetStream, and fails in each of the ways that a leader does.
func TestMessagesThatAClusterLosesAreNotOvertaken(t *testing.T) {
	t.Parallel()
	const count = 12_000
	relay, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true})
	check(t, err)
	relay.Start()
	t.Cleanup(relay.Shutdown)
	if !relay.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	conn, err := nats.Connect(relay.ClientURL())
	check(t, err)
	defer conn.Close()

	stored, arrivals, answers := make(chan ingest.Observation, 2*count), 0, map[string]string{}
	_, err = conn.Subscribe("gauge.obs.>", func(m *nats.Msg) {
		id := m.Header.Get(jetstream.MsgIDHeader)
		switch arrivals++; {
		case answers[id] != "":
		case arrivals == 2: // it is dropped, and its id is remembered
			answers[id] = `{"stream":"GAUGE_OBS","seq":0,"duplicate":true}`
			return
		case arrivals == 5:
			answers[id] = `{"error":{"code":409,"err_code":10158,"description":"duplicate message id is in process"}}`
		default:
			observations, _ := new(ingest.Decoder).Decode(nil, ingest.Message{Subject: m.Subject, Data: m.Data})
			for _, o := range observations {
				stored <- o
			}
			if answers[id] = fmt.Sprintf(`{"stream":"GAUGE_OBS","seq":%d}`, arrivals); arrivals == 7 { // its answer is lost
				return
			}
		}
		_ = m.Respond([]byte(answers[id])) // a lost answer is tried again
	})
	check(t, err)
	check(t, conn.Flush())

	publisher := connect(t, publish.Options{URL: relay.ClientURL()})
	for i := range count {
		check(t, publisher.Add(t.Context(), reading(i)))
	}
	check(t, publisher.Flush(t.Context()))
	if len(stored) != count {
		t.Fatalf("%d readings are stored, want %d", len(stored), count)
	}
	for i := range count {
		if got := <-stored; fmt.Sprint(got) != fmt.Sprint(reading(i)) {
			t.Fatalf("got %v while reading %d was due", got, i)
		}
	}
}
