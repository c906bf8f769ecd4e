package e2e

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

var (
	soak = flag.Bool("soak", false, "run the fault tests at full length")
	seed = flag.Uint64("seed", 1, "seed of the fault tests' readings and faults")
)

func shortOrSoak[T any](short, long T) T {
	if *soak {
		return long
	}
	return short
}

const (
	stepsPerDay = int(24 * time.Hour / simulate.Cadence)
	accepted    = `observations_total{result="accepted"}`
)

// A trial feeds a simulated network to a daemon while a test disturbs it, and
// then compares the outcome with an undisturbed replay.
type trial struct {
	*daemon
	random *rand.Rand
	config string
	pager  *pager

	messages [][]ingest.Observation
	sent     atomic.Int64         // messages that the stream has acknowledged
	unsent   []ingest.Observation // the readings after them, which are never sent
	replayed []alerts.Event       // nil until it is needed
	server   *broker.Server       // an outside one, or nil
	storeDir string               // the outside server's
	trimmed  bool                 // GAUGE_ALERTS no longer holds every alert
	history  int                  // the resolved incidents that are kept, or zero for all
}

// newTrial prepares some days of readings, in messages of some steps each. It starts nothing.
func newTrial(t *testing.T, days, stepsPerMessage int, args ...string) *trial {
	t.Logf("seed %d", *seed)
	tr := &trial{random: rand.New(rand.NewPCG(*seed, 1)), pager: newPager(t)}
	start := time.Date(2015, 4, 1, 0, 0, 0, 0, time.UTC)
	network := simulate.New(*seed, start, append(simulate.Faults(start.AddDate(0, 0, 8)), simulate.Fault{
		// A limit is broken often, so that there are always alerts to lose.
		Kind: simulate.Step, Station: simulate.Intake, Variable: simulate.Oxygen, Start: start.Add(time.Hour), Lasts: time.Hour, Size: -0.8, Every: 48 * time.Hour,
	}))
	steps := func(n int) (readings []ingest.Observation) {
		for range n {
			readings = network.Step(readings)
		}
		return readings
	}
	for range days * stepsPerDay / stepsPerMessage {
		tr.messages = append(tr.messages, steps(stepsPerMessage))
	}
	tr.unsent = steps(stepsPerDay)
	// Replay has no wall clock: so no silence, and no reading is too old for the webhook.
	tr.config = writeFile(t, "config.yaml", strings.Replace(simulate.Config, "stale_after: 5s", "stale_after: never", 1)+
		"defaults: {stale_after: never}\nalerting: {past_after: 200y, webhooks: [{name: pager, url: '"+tr.pager.url+"'}]}\n")
	tr.daemon = &daemon{t: t, dataDir: t.TempDir(), args: append(args, "--config", tr.config), natsURL: freePort}
	return tr
}

func (tr *trial) useOutsideServer() {
	tr.storeDir = tr.t.TempDir()
	tr.startServer(freePort)
	tr.args = append(tr.args, "--nats-url", tr.server.URL())
}

func (tr *trial) startServer(address string) {
	var err error
	tr.server, err = broker.Start(broker.Options{Listen: address, StoreDir: tr.storeDir})
	check(tr.t, err)
	tr.t.Cleanup(tr.server.Close)
}

// killDaemon kills the daemon. The next one takes a new port, since any process may get the old one meanwhile.
func (tr *trial) killDaemon() {
	tr.kill()
	tr.conn.Close()
	tr.natsURL = freePort
}

func encodeReadings(readings []ingest.Observation) []byte {
	data := []byte("[")
	for _, r := range readings {
		data = fmt.Appendf(data, `{"station":%q,"variable":%q,"time":%q,"value":%v,"unit":%q},`, r.Station, r.Variable, r.Time.Format(time.RFC3339), r.Value, r.Unit)
	}
	return append(data[:len(data)-1], ']')
}

// publishUpTo publishes up to a message, or to the first failure. Their ids make it safe to try again.
func (tr *trial) publishUpTo(ctx context.Context, end int) error {
	for i := int(tr.sent.Load()); i < min(end, len(tr.messages)); i++ {
		if _, err := tr.js.Publish(ctx, "gauge.obs.simulated", encodeReadings(tr.messages[i]), jetstream.WithMsgID(strconv.Itoa(i))); err != nil {
			return err
		}
		tr.sent.Add(1)
	}
	return nil
}

// feed publishes up to a share of the messages.
func (tr *trial) feed(share float64) {
	tr.t.Helper()
	eventually(tr.t, "the stream to take readings", func() bool { return tr.publishUpTo(tr.t.Context(), int(share*float64(len(tr.messages)))) == nil })
}

// awaitDelivery waits until all that was sent is committed and every alert delivered.
func (tr *trial) awaitDelivery() (values map[string]float64) {
	tr.t.Helper()
	eventually(tr.t, "the webhook's queue to clear", func() bool {
		values = tr.settle()
		waiting, known := values[`outbox_pending_alerts{destination="webhook:pager"}`]
		return known && waiting == 0
	})
	return values
}

// expectCounted checks that this process has taken in, once each, the readings after the cursor that it started from.
func (tr *trial) expectCounted() {
	tr.t.Helper()
	from, err := strconv.Atoi(tr.await(`"recovered the state".*?"cursor":(\d+)`)[1])
	check(tr.t, err)
	want := 0
	for _, readings := range tr.messages[from:tr.sent.Load()] {
		want += len(readings)
	}
	values := tr.awaitDelivery()
	for result, want := range map[string]int{"accepted": want, "duplicate": 0, "late": 0, "rejected": 0} {
		if got := values[`observations_total{result="`+result+`"}`]; got != float64(want) {
			tr.t.Fatalf("from message %d on, %.0f readings were %s, want %d", from, got, result, want)
		}
	}
}

func (tr *trial) undisturbed() []alerts.Event {
	if tr.replayed == nil {
		if tr.replayed = replay(tr.t, tr.config, "--keep-order", writeFile(tr.t, "simulated.csv", csvOf(slices.Concat(tr.messages...)))); len(tr.replayed) < 10 {
			tr.t.Fatalf("replay gives %d alerts, too few to compare", len(tr.replayed))
		}
	}
	return tr.replayed
}

func aboutStream(e alerts.Event) bool { return e.Topic == alerts.TopicStream }

// finishAndCompare sends what is left, stops the daemon, and compares all that it raised
// and learned. Beyond replay's alerts it expects that many incidents about the stream.
func (tr *trial) finishAndCompare(gaps int) {
	tr.t.Helper()
	tr.feed(1)
	tr.expectCounted()
	eventually(tr.t, "the stream's incident to resolve", func() bool { return !slices.ContainsFunc(tr.incidents(""), aboutStream) })
	tr.awaitDelivery()
	want := tr.undisturbed()
	paged, repeats := tr.pager.distinct()
	if others := slices.DeleteFunc(slices.Clone(paged), aboutStream); len(paged)-len(others) != 2*gaps {
		tr.t.Errorf("%d alerts about the stream, want %d", len(paged)-len(others), 2*gaps)
	} else {
		expectSameAlerts(tr.t, "the webhook", others, want)
	}
	if !tr.trimmed {
		expectSameAlerts(tr.t, "the alert stream", decode(tr.t, tr.published()), paged)
	}
	kept, resolved := latestByID(paged), 0
	for _, e := range slices.Backward(paged) {
		if e.State == alerts.Resolved && tr.history > 0 {
			if resolved++; resolved > tr.history {
				delete(kept, e.ID)
			}
		}
	}
	if listed := tr.incidents("?state=all"); !reflect.DeepEqual(latestByID(listed), kept) || len(listed) != len(kept) {
		tr.t.Errorf("the API's %d incidents differ from the %d announced", len(listed), len(kept))
	}
	tr.stop()
	tr.expectLearned()
	tr.t.Logf("%d readings and %d alerts agree with replay; the webhook got %d repeats", len(slices.Concat(tr.messages...)), len(want), repeats)
}

func latestByID(events []alerts.Event) map[string]alerts.Event {
	latest := map[string]alerts.Event{}
	for _, e := range events {
		latest[e.ID] = e
	}
	return latest
}

func expectSameAlerts(t *testing.T, where string, got, want []alerts.Event) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if !reflect.DeepEqual(got[i], want[i]) {
			pair, _ := json.MarshalIndent([]alerts.Event{got[i], want[i]}, "", " ")
			t.Fatalf("alert %d of %s, and the one expected:\n%s", i, where, pair)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s has %d alerts, want %d", where, len(got), len(want))
	}
}

// expectLearned has the stored state and an undisturbed engine grade the
// unsent readings. A reading that was lost or applied twice shows in the scores' last digits.
func (tr *trial) expectLearned() {
	cfg, err := config.Load(tr.config)
	check(tr.t, err)
	fresh := func() *engine.Engine {
		e, err := engine.New(cfg, engine.Options{Grades: engine.FinalGrades})
		check(tr.t, err)
		return e
	}
	arrived := time.Now()
	process := func(e *engine.Engine, readings []ingest.Observation) []detector.Grade {
		batch := engine.Batch{Seq: e.Seq() + 1}
		for _, r := range readings {
			reading := detector.Reading{Station: r.Station, Variable: r.Variable, Time: r.Time, Value: r.Value, Unit: r.Unit}
			batch.Observations = append(batch.Observations, engine.Observation{Reading: reading, Stored: arrived})
		}
		result, err := e.Process(batch)
		check(tr.t, err)
		return result.Grades
	}
	outlook := func(e *engine.Engine) string {
		text := fmt.Sprint(process(e, tr.unsent), e.Groups())
		for _, station := range e.Stations() {
			text += fmt.Sprint(e.Series(station))
		}
		return text
	}
	stored, twin := fresh(), fresh()
	store, err := state.Open(filepath.Join(tr.dataDir, "state.db"), state.Options{ReadOnly: true})
	check(tr.t, err)
	check(tr.t, store.Snapshots(func(s state.Snapshot) error { return stored.Restore(engine.Snapshot{Key: s.Unit, Data: s.Data}) }))
	check(tr.t, store.Close())
	for _, readings := range tr.messages {
		process(twin, readings)
	}
	if outlook(stored) != outlook(twin) {
		tr.t.Error("what the daemon learned differs from what an undisturbed engine learns")
	}
}

// A pager is a webhook's receiver that can keep an alert from being delivered.
type pager struct {
	url string
	// While stalls is set, a request is turned away, and counted in stalled.
	stalls  atomic.Bool
	stalled atomic.Int64

	mu     sync.Mutex
	events []alerts.Event
}

func newPager(t *testing.T) *pager {
	p := new(pager)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var event alerts.Event
		if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
			w.WriteHeader(http.StatusInternalServerError) // the sender was killed
			return
		}
		if p.stalls.Load() {
			p.stalled.Add(1)
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		event.Link = "" // it holds the daemon's port
		p.events = append(p.events, event)
	}))
	t.Cleanup(server.Close)
	p.url = server.URL
	return p
}

// distinct returns the alerts in the order of their first arrival.
func (p *pager) distinct() (events []alerts.Event, repeats int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	seen := map[string]bool{}
	for _, e := range p.events {
		if key := fmt.Sprint(e.ID, e.State, e.Severity, e.Time); !seen[key] {
			seen[key], events = true, append(events, e)
		}
	}
	return events, len(p.events) - len(events)
}
