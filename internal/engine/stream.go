package engine

import (
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// streamSettlesAfter is how long the stream must be read without a break before its incident ends.
const streamSettlesAfter = 10 * time.Second

// StreamBroke opens the network's incident about readings lost before they were
// read, unless it is open. The onset is when the last one before them was stored.
func (e *Engine) StreamBroke(what string, lost uint64, onset, now time.Time) []alerts.Event {
	if onset.IsZero() || onset.After(now) {
		onset = now
	}
	return e.decideStream(detector.Decision{
		Active: true, Kind: detector.KindStale, Severity: detector.Warning, Time: now, Onset: onset, Detail: what,
		Evidence: []detector.Finding{{Detector: "stream", Statistic: float64(lost)}},
	})
}

// StreamFlows ends that incident once the stream has settled. Its arguments are as for Tick.
func (e *Engine) StreamFlows(now, receivingSince time.Time) []alerts.Event {
	if now.Sub(receivingSince) < streamSettlesAfter {
		return nil
	}
	return e.decideStream(detector.Decision{Time: now})
}

func (e *Engine) decideStream(d detector.Decision) []alerts.Event {
	d.Topic = alerts.TopicStream
	event, changed := e.network.incidents.Decide(d)
	if !changed {
		return nil
	}
	e.markUrgent(&e.network.entity)
	return []alerts.Event{event}
}
