package daemon

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/state"
)

const hostsConfig = "defaults: {limits: {high: 8}, detectors: [], stale_after: 60s}"

// hosts runs a processor as its loop does, with the clocks of its host and of NATS moved by hand.
type hosts struct {
	t          *testing.T
	store      *state.Store
	p          *processor
	host       hostTime
	nats       time.Time
	cursor     ingest.Cursor
	waiting    []ingest.Message
	down, busy bool
	events     []alerts.Event
}

func newHosts(t *testing.T, natsAhead time.Duration) *hosts {
	t.Parallel()
	now := time.Now().Round(0)
	h := &hosts{t: t, store: newStore(t), host: hostTime{wall: now}, nats: now.Add(natsAhead)}
	h.start()
	return h
}

func (h *hosts) start() {
	h.p, _ = restart(h.t, h.store, hostsConfig)
	h.down, h.host.steady = false, 0
	h.read()
}

func (h *hosts) step(host, nats time.Duration) {
	h.host.wall, h.nats = h.host.wall.Add(host), h.nats.Add(nats)
}

func (h *hosts) read() {
	if h.down {
		return
	}
	if n := len(h.waiting); n > 0 {
		h.cursor = ingest.Cursor{Sequence: h.waiting[n-1].Sequence, Stored: h.waiting[n-1].Stored}
	}
	rest := ingest.Batch{Messages: h.waiting, Cursor: h.cursor, CaughtUp: !h.busy}
	for h.waiting = nil; ; {
		var batch ingest.Batch
		batch, rest = h.p.clock.stream.split(rest, h.host)
		c, err := h.p.take(batch, h.p.clock.advance(batch, 0, h.host))
		if must(h.t, err); c != nil {
			must(h.t, h.store.Commit(c.change))
			h.events = append(h.events, c.Events...)
		}
		if len(rest.Messages) == 0 {
			return
		}
	}
}

// run lets seconds pass, in which stations send a reading without a time every ten, or every one on a busy stream.
func (h *hosts) run(seconds int, stations ...string) {
	for second := 1; second <= seconds; second++ {
		h.step(time.Second, time.Second)
		h.host.steady += time.Second
		for _, station := range stations {
			if second%10 == 0 || h.busy {
				sequence := h.cursor.Sequence + uint64(len(h.waiting)) + 1
				h.waiting = append(h.waiting, ingest.Message{Subject: "gauge.obs." + station + ".ph", Data: []byte("7"), Stored: h.nats, Sequence: sequence})
			}
		}
		h.read()
	}
}

// expect checks the events since the last call, and words in the last one.
func (h *hosts) expect(want, words string) {
	h.t.Helper()
	var got []string
	var summary string
	for _, e := range h.events {
		got, summary = append(got, strings.TrimSpace(fmt.Sprint(e.State, " ", e.Topic, " ", e.Station))), e.Summary
	}
	if h.events = nil; strings.Join(got, ", ") != want || !strings.Contains(summary, words) {
		h.t.Fatalf("got %q, the last saying %q; want %s, saying %q", got, summary, want, words)
	}
}

func TestSilenceIsNoticedOnTimeAcrossAStep(t *testing.T) {
	const hour, days = time.Hour, 48 * time.Hour
	for name, c := range map[string]struct {
		host, nats time.Duration
		words      string
	}{
		"one host, an hour back":       {-hour, -hour, "host stepped back by 1 hour"},
		"one host, two days back":      {-days, -days, "host stepped back by 2 days"},
		"the daemon's host alone":      {-days, 0, "host stepped back by 2 days"},
		"NATS alone, back":             {0, -90 * time.Second, "is 90 seconds behind"},
		"NATS alone, forward":          {0, days, "is 2 days ahead of"},
		"one host, forward":            {days, days, "host stepped forward by 2 days"},
		"the daemon's host, forward":   {hour, 0, "host stepped forward by 1 hour"},
		"one host, within tolerance":   {-4 * time.Second, -4 * time.Second, ""},
		"NATS alone, within tolerance": {0, -4 * time.Second, ""},
	} {
		for _, busy := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", busy ", busy), func(t *testing.T) {
				h := newHosts(t, 0)
				h.run(100, "a", "b", "dead")
				h.busy = busy
				h.run(10, "a", "b")
				h.step(c.host, c.nats)
				h.run(40, "a", "b")
				if c.words == "" {
					h.expect("", "")
				} else {
					h.expect("firing host_clock", c.words)
				}
				if h.run(20, "a", "b"); c.host > 0 { // it may have slept, so each series gets time to report
					h.run(10, "a", "b")
				}
				h.expect("firing silence dead", "sent nothing for ")
				h.busy = false
				h.start()
				h.run(120, "a", "b")
				h.expect("", "")
			})
		}
	}
}

func TestClocksThatDifferAreNamedUntilTheyAgree(t *testing.T) {
	for ahead, words := range map[time.Duration]string{-90 * time.Second: "90 seconds behind", 7 * time.Hour: "7 hours ahead"} {
		t.Run(words, func(t *testing.T) {
			h := newHosts(t, ahead)
			h.run(200, "a", "b")
			h.expect("firing host_clock", words)
			h.start()
			h.run(100, "a", "b")
			h.expect("", "")
			h.step(0, -ahead)
			h.run(100, "a", "b")
			h.expect("resolved host_clock", "agrees")
			h.run(62)
			h.expect("firing silence", "2 of 2 stations have sent nothing for 60 seconds")
		})
	}
}

func TestAStepWhileTheDaemonIsDown(t *testing.T) {
	for name, c := range map[string]struct {
		host, nats time.Duration
		words      string
	}{
		"one host":                {-48 * time.Hour, -48 * time.Hour, "went back by at least 2 days"},
		"the daemon's host alone": {-48 * time.Hour, 0, "went back by at least 2 days"},
		"NATS alone":              {0, -48 * time.Hour, "2 days behind"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHosts(t, 0)
			h.run(100, "a", "b", "dead")
			h.down = true
			h.run(20, "a", "b")
			h.step(c.host, c.nats)
			h.run(20, "a", "b")
			h.start()
			h.run(30, "a", "b")
			h.expect("firing host_clock", c.words)
			h.run(40, "a", "b")
			h.expect("firing silence dead", "")
		})
	}
}

func TestAHostThatSleptRaisesNoOutage(t *testing.T) {
	h := newHosts(t, 0)
	h.run(100, "a", "b")
	h.down = true
	asleepAt := h.host.steady
	h.run(3600, "a", "b") // NATS is on another host, and goes on storing
	h.down, h.host.steady = false, asleepAt
	h.run(590, "a", "b")
	h.expect("firing host_clock", "or the host was suspended")
	h.run(20, "a", "b")
	h.expect("resolved host_clock", "")
}

func TestAHeldIncidentIsReleasedAfterAStepBack(t *testing.T) {
	l := newLoader(t, 10*24*time.Hour, time.Hour)
	l.send(5, 9, 0)
	l.idle(1)
	l.clock = l.clock.Add(-48 * time.Hour)
	l.idle(70)
	l.expect("firing", "firing")
}
