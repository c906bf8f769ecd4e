package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/broker"
)

const freePort = "127.0.0.1:0"

// A daemon is "gaugewatch run" on one data folder, over any number of restarts.
type daemon struct {
	*process
	t                *testing.T
	dataDir          string
	args             []string
	pageURL, natsURL string
	conn             *nats.Conn
	js               jetstream.JetStream
}

func startDaemon(t *testing.T, args ...string) *daemon {
	t.Helper()
	d := &daemon{t: t, dataDir: t.TempDir(), args: args, natsURL: freePort}
	d.start()
	return d
}

// start keeps the NATS port of an earlier run, so that publishers find it again.
func (d *daemon) start() {
	d.t.Helper()
	args := append([]string{"run", "--data-dir", d.dataDir, "--http", freePort, "--log-format", "json"}, d.args...)
	if !slices.Contains(args, "--nats-url") {
		args = append(args, "--nats-listen", strings.TrimPrefix(d.natsURL, "nats://"))
	}
	d.process = launch(d.t, args...)
	ready := d.await(`"msg":"ready","http":"(.*?)","nats":"(.*?)"`)
	d.pageURL, d.natsURL = ready[1], ready[2]
	var err error
	d.conn, err = broker.Connect(d.natsURL, broker.ConnectOptions{})
	check(d.t, err)
	d.t.Cleanup(d.conn.Close)
	d.js, err = jetstream.New(d.conn)
	check(d.t, err)
}

func (d *daemon) crashAndRestart() {
	d.t.Helper()
	d.kill()
	d.conn.Close()
	d.start()
}

func get(t *testing.T, url string) (int, string) {
	t.Helper()
	response, err := (&http.Client{Timeout: waitLimit}).Get(url)
	check(t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, string(body)
}

// scrape returns the metrics by name and labels, without the gaugewatch_ prefix.
func (d *daemon) scrape() map[string]float64 {
	d.t.Helper()
	_, text := get(d.t, d.pageURL+"/metrics")
	values := map[string]float64{}
	for line := range strings.SplitSeq(text, "\n") {
		if line, ok := strings.CutPrefix(line, "gaugewatch_"); ok {
			cut := strings.LastIndexByte(line, ' ')
			value, err := strconv.ParseFloat(line[cut+1:], 64)
			check(d.t, err)
			values[line[:cut]] = value
		}
	}
	if _, ok := values["stream_pending_messages"]; !ok {
		d.t.Fatalf("not a scrape: %s", text)
	}
	return values
}

// settle waits until everything stored is committed and delivered, and returns that scrape.
func (d *daemon) settle() (values map[string]float64) {
	d.t.Helper()
	eventually(d.t, "the backlog to clear", func() bool {
		values = d.scrape()
		return values["stream_pending_messages"] == 0 && values[`outbox_pending_alerts{destination="nats"}`] == 0
	})
	return values
}

func (d *daemon) send(subject, payload string) {
	d.t.Helper()
	_, err := d.js.Publish(d.t.Context(), subject, []byte(payload))
	check(d.t, err)
}

func (d *daemon) subscribe(subject string) func() string {
	d.t.Helper()
	subscription, err := d.conn.SubscribeSync(subject)
	check(d.t, err)
	check(d.t, d.conn.Flush())
	return func() string {
		d.t.Helper()
		message, err := subscription.NextMsg(waitLimit)
		check(d.t, err)
		return string(message.Data)
	}
}

// published returns the payloads in the alert stream, in order.
func (d *daemon) published() (payloads []string) {
	d.t.Helper()
	stream, err := d.js.Stream(d.t.Context(), "GAUGE_ALERTS")
	check(d.t, err)
	for sequence := range stream.CachedInfo().State.LastSeq {
		message, err := stream.GetMsg(d.t.Context(), sequence+1)
		check(d.t, err)
		payloads = append(payloads, string(message.Data))
	}
	return payloads
}

func (d *daemon) incidents(query string) (events []alerts.Event) {
	d.t.Helper()
	_, body := get(d.t, d.pageURL+"/api/v1/alerts"+query)
	check(d.t, json.Unmarshal([]byte(body), &events))
	return events
}

func decode(t *testing.T, payloads []string) (events []alerts.Event) {
	t.Helper()
	check(t, json.Unmarshal([]byte("["+strings.Join(payloads, ",")+"]"), &events))
	return events
}

// expectAlerts checks the whole alert stream, as "firing range, resolved range", and returns it.
func (d *daemon) expectAlerts(want string) []alerts.Event {
	d.t.Helper()
	d.settle()
	events := decode(d.t, d.published())
	var got []string
	for _, e := range events {
		got = append(got, string(e.State)+" "+string(e.Kind))
	}
	if strings.Join(got, ", ") != want {
		d.t.Fatalf("the alerts are %q, want %s", got, want)
	}
	return events
}
