package browsertest

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func TestThePageIsNotCalmWhileTheDaemonIsInTrouble(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	d, _ := startDaemon(t, settings, "127.0.0.1:0", t.TempDir())
	js, err := jetstream.New(d.Conn)
	must(t, err)
	stream, err := js.Stream(t.Context(), ingest.StreamName)
	must(t, err)
	was := stream.CachedInfo().Config
	update := func(config jetstream.StreamConfig) {
		_, err := js.UpdateStream(t.Context(), config)
		must(t, err)
	}

	// Another consumer takes the only place, so readings wait.
	daemons := <-stream.ConsumerNames(t.Context()).Name()
	_, err = stream.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "other"})
	must(t, err)
	blocked := was
	blocked.MaxConsumers = 1
	update(blocked)
	must(t, stream.DeleteConsumer(t.Context(), daemons))
	for range 2 {
		_, err = js.Publish(t.Context(), "gauge.obs.well.level", []byte("1"))
		must(t, err)
	}
	b.do(chromedp.Navigate(d.PageURL()))
	b.shows("Behind: a backlog of 2 messages is waiting, the oldest for ", "incidents may be missing")

	blocked.Subjects = []string{"<b>"}
	update(blocked)
	b.shows("Not ready, so alerts may be missing", `has the subjects ["<b>"]`)
	b.until(`document.title.startsWith('(not ready)') && $('h1').textContent.startsWith('Not ready')`)

	update(was)
	b.shows("No open incidents")
	b.until(`$('#trouble').textContent === '' && !document.title.startsWith('(')`)
}
