package e2e

import (
	"context"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

// runConcurrently runs subtests that mostly wait, and so need not take turns at the cores.
func runConcurrently(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
	running.Wait()
}

func TestFaultKills(t *testing.T) {
	t.Parallel()
	kills := shortOrSoak(12, 200)
	tr := newTrial(t, shortOrSoak(30, 365), 1)
	tr.undisturbed()
	startup := 50 * time.Millisecond
	moments := map[string]int{}
	for left := kills; left > 0; left-- {
		if tr.random.IntN(4) == 0 {
			moments[tr.killStarting(startup)]++
			continue
		}
		tr.start()
		startup = tr.startupTime()
		quota := 1 + (len(tr.messages)-int(tr.sent.Load()))/left
		switch tr.random.IntN(6) {
		case 0:
			check(t, tr.publishUpTo(t.Context(), int(tr.sent.Load())+quota))
			tr.expectCounted()
			tr.killDaemon()
			moments["at rest"]++
		case 1, 2:
			moments[tr.killBeforeDelivery(quota)]++
		default:
			target := tr.sent.Load() + tr.random.Int64N(int64(quota))
			tr.killUnderLoad(2*quota, func() bool { return tr.sent.Load() >= target })
			moments["under load"]++
		}
	}
	tr.start()
	tr.finishAndCompare(0)
	t.Logf("%d kills: %v", kills, moments)
	if *soak && (moments["during start-up"] < 20 || moments["between commit and delivery"] < 20 || moments["under load"] < 20) {
		t.Error("too few kills fell at one of the moments")
	}
}

func TestFaultKillsWhileTheFolderIsMade(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, 1, 8)
	tr.start()
	startup := tr.startupTime()
	tr.killDaemon()
	moments := map[string]int{}
	for range shortOrSoak(3, 100) {
		tr.dataDir = t.TempDir()
		tr.sent.Store(0)
		moments[tr.killStarting(startup)]++
		tr.start()
		tr.feed(1)
		tr.expectCounted()
		if paged, _ := tr.pager.distinct(); slices.ContainsFunc(paged, aboutStream) || len(tr.published()) == 0 {
			t.Fatalf("the alerts are %q", tr.published())
		}
		tr.killDaemon()
	}
	t.Log(moments)
}

func (tr *trial) launchRun() *process {
	return launch(tr.t, append([]string{"run", "--data-dir", tr.dataDir, "--http", freePort, "--nats-listen", freePort, "--log-format", "json"}, tr.args...)...)
}

// startupTime is that of the running daemon, from its launch to its ready line.
func (tr *trial) startupTime() time.Duration {
	ready, err := time.Parse(time.RFC3339, tr.await(`"time":"([^"]*)","level":"INFO","msg":"ready"`)[1])
	check(tr.t, err)
	return max(ready.Sub(tr.launched), time.Millisecond)
}

func (tr *trial) killStarting(startup time.Duration) (moment string) {
	p := tr.launchRun()
	time.Sleep(time.Duration(tr.random.Int64N(int64(startup))))
	if p.kill(); p.cmd.ProcessState.Exited() && strings.Contains(p.text(), "gaugewatch: ") {
		tr.t.Fatal("the daemon refused to start")
	}
	if strings.Contains(p.text(), `"msg":"ready"`) {
		return "just after start-up"
	}
	return "during start-up"
}

// killUnderLoad publishes at most count messages, and kills the daemon a moment after due is first true.
func (tr *trial) killUnderLoad(count int, due func() bool) {
	ctx, cancel := context.WithCancel(tr.t.Context())
	published := make(chan struct{}, 1)
	go func() {
		_ = tr.publishUpTo(ctx, int(tr.sent.Load())+count) // a message that the kill cuts off is sent again later
		published <- struct{}{}
	}()
	for !due() && len(published) == 0 {
		time.Sleep(100 * time.Microsecond)
	}
	time.Sleep(time.Duration(tr.random.Int64N(int64(2 * time.Millisecond))))
	tr.killDaemon()
	cancel()
	<-published
}

// killBeforeDelivery goes on to replay's next alert, and kills once the daemon has tried to deliver it.
func (tr *trial) killBeforeDelivery(quota int) (moment string) {
	unsent := tr.messages[tr.sent.Load():]
	next := slices.IndexFunc(unsent, func(readings []ingest.Observation) bool {
		return slices.ContainsFunc(tr.undisturbed(), func(e alerts.Event) bool { return e.Time.Equal(readings[0].Time) })
	})
	if next < 0 {
		tr.killUnderLoad(quota, func() bool { return false })
		return "under load"
	}
	tr.pager.stalled.Store(0)
	tr.pager.stalls.Store(true)
	defer tr.pager.stalls.Store(false)
	check(tr.t, tr.publishUpTo(tr.t.Context(), int(tr.sent.Load())+next+1))
	// The alert stream is written at the same time, so the kill races with that too.
	for deadline := time.Now().Add(waitLimit); tr.pager.stalled.Load() == 0; time.Sleep(100 * time.Microsecond) {
		if time.Now().After(deadline) {
			tr.t.Fatal("replay's next alert was not raised")
		}
	}
	tr.killDaemon()
	return "between commit and delivery"
}

// awaitReadiness waits until /-/ready has a status and a text.
func (d *daemon) awaitReadiness(status int, text string) {
	d.t.Helper()
	eventually(d.t, "/-/ready to say "+text, func() bool {
		got, body := get(d.t, d.pageURL+"/-/ready")
		return got == status && strings.Contains(body, text)
	})
}

// withoutServer stops the outside server, and starts it again after meanwhile.
func (tr *trial) withoutServer(meanwhile func()) {
	tr.server.Close()
	tr.awaitReadiness(http.StatusServiceUnavailable, "not connected to NATS")
	meanwhile()
	tr.startServer(strings.TrimPrefix(tr.server.URL(), "nats://"))
	tr.awaitReadiness(http.StatusOK, "ready")
}

// expectGap waits for the alert about a break in the stream.
func (tr *trial) expectGap(kind ingest.BreakKind, words string) {
	tr.t.Helper()
	var paged []alerts.Event
	eventually(tr.t, "an alert about the stream", func() bool {
		paged, _ = tr.pager.distinct()
		return slices.ContainsFunc(paged, aboutStream)
	})
	if e := paged[slices.IndexFunc(paged, aboutStream)]; e.State != alerts.Firing || e.Kind != detector.KindStale || !strings.Contains(e.Summary, words) {
		tr.t.Errorf("the alert about the stream is %+v", e)
	}
	if count := tr.awaitDelivery()[`stream_gaps_total{kind="`+string(kind)+`"}`]; count != 1 {
		tr.t.Errorf("%g breaks of kind %s, want 1", count, kind)
	}
}

// partway returns a random share of the messages, in the given third of them.
func (tr *trial) partway(third float64) float64 { return (third - 0.8 + 0.6*tr.random.Float64()) / 3 }

func TestFaultStreams(t *testing.T) {
	t.Parallel()
	// Each disturbs a daemon that is under way, and returns the number of gaps that this makes.
	tests := map[string]func(*testing.T){}
	for name, disturb := range map[string]func(*trial) int{
		"restarted": restartServer, "away": takeServerAway, "rolled back": rollBack, "trimmed": trimPastCursor,
		"readings deleted": deleteReadings, "alerts deleted": deleteAlerts,
	} {
		tests[name] = func(t *testing.T) {
			tr := newTrial(t, shortOrSoak(20, 90), 8)
			tr.useOutsideServer()
			tr.start()
			tr.feed(tr.partway(1))
			tr.finishAndCompare(disturb(tr))
		}
	}
	runConcurrently(t, tests)
}

func restartServer(tr *trial) int {
	const restarts = 5
	for i := range restarts {
		tr.feed(0.3 + 0.6*(float64(i)+tr.random.Float64())/restarts)
		tr.withoutServer(func() {})
	}
	return 0
}

func takeServerAway(tr *trial) int {
	// The long absence outlasts a consumer's life and the server's memory of message ids.
	tr.withoutServer(func() { time.Sleep(shortOrSoak(3*time.Second, 3*time.Minute)) })
	return 0
}

func rollBack(tr *trial) int {
	tr.awaitDelivery()
	earlier := tr.t.TempDir()
	tr.withoutServer(func() { check(tr.t, os.CopyFS(earlier, os.DirFS(tr.storeDir))) })
	tr.feed(tr.partway(2))
	tr.awaitDelivery()
	tr.withoutServer(func() { tr.storeDir, tr.trimmed = earlier, true })
	tr.expectGap(ingest.RolledBack, "was rolled back")
	return 1
}

func trimPastCursor(tr *trial) int {
	tr.awaitDelivery()
	tr.kill()
	read := tr.sent.Load()
	tr.feed(tr.partway(2))
	const lost = 5
	stream, err := tr.js.Stream(tr.t.Context(), ingest.StreamName)
	check(tr.t, err)
	check(tr.t, stream.Purge(tr.t.Context(), jetstream.WithPurgeSequence(uint64(read+lost+1))))
	clear(tr.messages[read : read+lost]) // so replay never sees them either
	tr.start()
	tr.expectGap(ingest.Gap, "5 messages after")
	tr.crashAndRestart() // the incident outlives the process
	return 1
}

func deleteReadings(tr *trial) int {
	tr.awaitDelivery()
	check(tr.t, tr.js.DeleteStream(tr.t.Context(), ingest.StreamName))
	tr.expectGap(ingest.Recreated, "deleted and created again")
	return 1
}

func deleteAlerts(tr *trial) int {
	tr.awaitDelivery()
	before := len(tr.published())
	check(tr.t, tr.js.DeleteStream(tr.t.Context(), "GAUGE_ALERTS"))
	eventually(tr.t, "a new alert stream", func() bool { _, err := tr.js.Stream(tr.t.Context(), "GAUGE_ALERTS"); return err == nil })
	tr.feed(1)
	tr.awaitDelivery()
	expectSameAlerts(tr.t, "the new alert stream", decode(tr.t, tr.published()), tr.undisturbed()[before:])
	tr.trimmed = true
	return 0
}
