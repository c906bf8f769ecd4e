package daemon

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

func TestAChangeIsAnsweredOnlyOnceItIsWritten(t *testing.T) {
	store := newStore(t)
	p, _ := restart(t, store, "")
	feed(t, p, store, 2, 0, 7)
	retire := func(ctx context.Context) error {
		_, err := p.change(ctx, func(e *engine.Engine, _ *commit, now time.Time) error {
			_, err := e.Retire(e.Stations()[0], "duty", now)
			return err
		})
		return err
	}
	expect := func(err error, want string, stations int) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) || len(p.engine.Stations()) != stations {
			t.Fatalf("got %v with stations %v, want %s", err, p.engine.Stations(), want)
		}
	}
	commits := make(chan *commit)
	ctx, giveUp := context.WithCancel(t.Context())
	go func() { <-commits; giveUp() }() // a writer that is stuck
	p.turn <- commits
	expect(retire(ctx), "not stored yet", 1)
	<-p.turn
	expect(retire(ctx), "nothing was changed", 1)
	close(p.turn)
	expect(retire(t.Context()), "stopping", 1)
}

func TestASilenceThatWidensGoesToThoseWhoAnswerForTheNetwork(t *testing.T) {
	store := newStore(t)
	p, _ := restart(t, store, `
defaults: {stale_after: 1h, labels: {team: telemetry}}
series: [{match: "s0/*", stale_after: 1m, labels: {team: site}}]`)
	stored := feed(t, p, store, 3, 0, 7).Messages[0].Stored
	var teams, ids []string
	for _, after := range []time.Duration{time.Minute, time.Hour} {
		c, err := p.take(ingest.Batch{Cursor: p.cursor}, stored.Add(after))
		must(t, err)
		for _, e := range c.Events {
			teams, ids = append(teams, e.Labels["team"]), append(ids, e.ID)
		}
	}
	if strings.Join(teams, " ") != "site telemetry" || ids[0] != ids[1] {
		t.Errorf("got teams %v for incidents %v", teams, ids)
	}
}
