package e2e

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/lab/scramble"
)

// scramble gives the trial's readings delays, repeats, revisions and wrong clocks.
func (tr *trial) scramble() {
	const messageReadings = 20
	arrivals := scramble.Record(slices.Concat(tr.messages...), scramble.Options{
		Random: tr.random, Every: 2 * stepsPerDay, Now: time.Now().UTC().Truncate(time.Second).Add(time.Hour),
		Revise: func(o ingest.Observation) float64 {
			if o.Variable == simulate.Oxygen {
				return 1 + tr.random.Float64() // below its limit
			}
			return o.Value + 1
		},
	})
	tr.messages = nil
	for i, a := range arrivals {
		// The daemon takes a message's readings in time order.
		if n := len(tr.messages); n == 0 || len(tr.messages[n-1]) == messageReadings || a.Time.Before(arrivals[i-1].Time) {
			tr.messages = append(tr.messages, nil)
		}
		tr.messages[len(tr.messages)-1] = append(tr.messages[len(tr.messages)-1], a.Observation)
	}
}

// apartFromWaiting leaves out what depends on the wall clock: the notices about arrivals, and the moment
// at which a breach in late readings was announced. Those breaches come last, each as its id, onset and end.
func apartFromWaiting(events []alerts.Event) []alerts.Event {
	var kept, late []alerts.Event
	for _, e := range events {
		switch {
		case e.Kind == detector.KindStale && e.Topic != detector.TopicMissing && e.Topic != detector.TopicControls:
		case !e.Late:
			kept = append(kept, e)
		case e.State == alerts.Resolved:
			late = append(late, alerts.Event{ID: e.ID, Series: e.Series, Onset: e.Onset, Time: e.Time, Late: true})
		}
	}
	slices.SortFunc(late, func(a, b alerts.Event) int { return cmp.Or(a.Onset.Compare(b.Onset), strings.Compare(a.ID, b.ID)) })
	return append(kept, late...)
}

func TestFaultKillsAmongLateAndMisdatedReadings(t *testing.T) {
	t.Parallel()
	kills := shortOrSoak(4, 100)
	tr := newTrial(t, shortOrSoak(15, 180), 1)
	tr.scramble()
	want := apartFromWaiting(tr.undisturbed())
	if !slices.ContainsFunc(want, func(e alerts.Event) bool { return e.Late }) {
		t.Fatal("replay finds no breach in late readings")
	}
	for left := kills; left > 0; left-- {
		tr.start()
		quota := 1 + (len(tr.messages)-int(tr.sent.Load()))/(left+1)
		target := tr.sent.Load() + tr.random.Int64N(int64(2*quota))
		tr.killUnderLoad(2*quota, func() bool { return tr.sent.Load() >= target })
	}
	tr.start()
	tr.feed(1)
	tr.awaitDelivery()
	paged, _ := tr.pager.distinct()
	expectSameAlerts(t, "the webhook", apartFromWaiting(paged), want)
	expectSameAlerts(t, "the alert stream", apartFromWaiting(decode(t, tr.published())), want)
	tr.stop()
	tr.expectLearned()
	t.Logf("%d readings and %d alerts agree with replay, through %d kills", len(slices.Concat(tr.messages...)), len(want), kills)
}
