package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/state"
)

const pagingConfig = "defaults: {limits: {high: 8}, detectors: [], stale_after: never, labels: {team: lab}}"

// A loader commits one series' readings one by one, and moves the stream's clock by hand.
type loader struct {
	t           *testing.T
	store       *state.Store
	p           *processor
	clock, next time.Time
	step        time.Duration
}

func newLoader(t *testing.T, age, step time.Duration) *loader {
	l := &loader{t: t, store: newStore(t), clock: time.Now(), next: time.Now().Add(-age), step: step}
	l.p, _ = restart(t, l.store, pagingConfig)
	return l
}

func (l *loader) commit(messages ...ingest.Message) {
	c, err := l.p.take(ingest.Batch{Messages: messages, Cursor: ingest.Cursor{Sequence: l.p.cursor.Sequence + uint64(len(messages))}}, l.clock)
	must(l.t, err)
	if c != nil {
		must(l.t, l.store.Commit(c.change))
	}
}

// send sends count readings of a value, one every pause.
func (l *loader) send(count int, value float64, pause time.Duration) {
	for range count {
		l.commit(ingest.Message{Subject: "gauge.obs.s.ph", Data: fmt.Appendf(nil, `{"time":%d,"value":%v}`, l.next.Unix(), value), Stored: l.clock})
		l.next, l.clock = l.next.Add(l.step), l.clock.Add(pause)
	}
}

func (l *loader) idle(seconds int) {
	for range seconds {
		l.clock = l.clock.Add(time.Second)
		l.commit()
	}
}

// expect checks the states of the events that each audience has been given.
func (l *loader) expect(archived, paged string) {
	l.t.Helper()
	records, _, err := l.store.Undelivered(natsDestination, 100)
	must(l.t, err)
	for to, want := range map[string]string{"archive": archived, "pagers": paged} {
		var got []string
		for _, record := range records {
			var m struct {
				alerts.Event
				Only string `json:"outbox_only"`
			}
			must(l.t, json.Unmarshal(record.Data, &m))
			if m.Labels["team"] != "lab" {
				l.t.Errorf("the %s event has the labels %v", m.State, m.Labels)
			}
			if m.Topic != alerts.TopicClock && (m.Only == "" || m.Only == to) {
				got = append(got, string(m.State))
			}
		}
		if strings.Join(got, " ") != want {
			l.t.Errorf("%s got %q, want %q", to, got, want)
		}
	}
}

func TestWhoIsPaged(t *testing.T) {
	const day, year, both = 24 * time.Hour, 365 * 24 * time.Hour, "firing resolved"
	t.Run("live, with the labels that it opened with", func(t *testing.T) {
		l := newLoader(t, time.Hour, time.Minute)
		l.send(1, 9, 0)
		l.expect("firing", "firing")
		l.p, _ = restart(t, l.store, strings.Replace(pagingConfig, "lab}", "other}", 1))
		l.send(20, 7, 0)
		l.expect(both, both)
	})
	t.Run("long over, across a slow load and a crash", func(t *testing.T) {
		l := newLoader(t, year, time.Hour)
		l.send(30, 9, 3*time.Second)
		l.p, _ = restart(t, l.store, pagingConfig)
		l.send(20, 7, time.Second)
		l.idle(100)
		l.expect(both, "")
	})
	t.Run("still open when the backlog ends", func(t *testing.T) {
		l := newLoader(t, 10*day, time.Hour)
		l.send(5, 9, 0)
		l.expect("firing", "")
		l.idle(12)
		l.p, _ = restart(t, l.store, pagingConfig)
		l.idle(12)
		l.expect("firing", "firing")
		l.send(20, 7, 0)
		l.expect(both, both)
	})
	t.Run("began long ago and ended lately", func(t *testing.T) {
		l := newLoader(t, 3*day, time.Hour)
		l.send(1, 9, 0)
		l.send(2, 9, 0)
		l.next, l.step = time.Now().Add(-time.Hour), time.Minute
		// One batch, so that nothing is released in between.
		var messages []ingest.Message
		for i := range 20 {
			messages = append(messages, ingest.Message{Subject: "gauge.obs.s.ph", Data: fmt.Appendf(nil, `{"time":%d,"value":7}`, l.next.Unix()+int64(60*i)), Stored: l.clock})
		}
		l.commit(messages...)
		l.expect(both, both)
	})
	breach := func(l *loader, age time.Duration) {
		l.next = time.Now().Add(-age)
		l.send(3, 7, 0)
		l.send(2, 9, 0)
		l.send(3, 7, 0)
		l.idle(12)
	}
	t.Run("in a buffer that comes in order, or while the daemon was down", func(t *testing.T) {
		l := newLoader(t, 20*day, time.Hour)
		l.clock = l.next
		l.send(10, 7, time.Hour)
		l.clock = time.Now()
		breach(l, 10*day)
		l.expect(both, both)
	})
	for name, c := range map[string]struct {
		first, age time.Duration
		paged      string
	}{
		"in a buffer that follows the live reading": {5 * day, 3 * day, both},
		"in a gap of long ago":                      {90 * day, 30 * day, ""},
		"in history that follows the live reading":  {day, 3 * day, ""},
		"under a clock that was reset":              {day, 26 * year, both},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLoader(t, c.first, time.Hour)
			l.send(10, 7, 0)
			l.next = time.Now()
			l.send(1, 7, 0)
			breach(l, c.age)
			l.expect(both, c.paged)
		})
	}
	t.Run("in history that follows the live reading, with a pause", func(t *testing.T) {
		l := newLoader(t, 0, time.Hour)
		l.send(1, 7, 0)
		l.next = time.Now().Add(-30 * day)
		l.send(10, 9, time.Second)
		l.send(3, 7, 0)
		l.expect(both, "")
	})
	t.Run("annual and a year late", func(t *testing.T) {
		l := newLoader(t, 11*year+day, year)
		l.send(10, 7, 0)
		l.send(1, 9, 0)
		l.expect("firing", "firing")
	})
	t.Run("live with a clock that is years behind", func(t *testing.T) {
		l := newLoader(t, 20*year, time.Second)
		l.send(65, 9, time.Second)
		l.expect("firing", "firing")
	})
}
