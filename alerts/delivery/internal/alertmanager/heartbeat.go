package alertmanager

import "time"

// The heartbeat is sent often and expires soon, so that Alertmanager does not go on
// vouching for a daemon that has stopped. It is never resolved outright, since in a
// cluster the other nodes may still be sending it.
const (
	longestHeartbeatInterval = 10 * time.Second
	// heartbeatsMissed is how many may fail to come before the last one expires.
	heartbeatsMissed = 4
	// shortestHeartbeatLifetime outlasts a takeover in a cluster.
	shortestHeartbeatLifetime = 15 * time.Second
)

func (d *Destination) heartbeatEvery() time.Duration {
	return min(d.options.ResendEvery, longestHeartbeatInterval)
}

func (d *Destination) heartbeat(now time.Time) alert {
	return alert{
		Labels: merge(d.options.HeartbeatLabels, map[string]string{"alertname": "GaugewatchHeartbeat", "severity": "none"}),
		Annotations: map[string]string{
			"summary": "gaugewatch is judging readings and delivering alerts. If this alert stops, it is not, or it cannot reach Alertmanager",
		},
		StartsAt: now.Add(-time.Since(d.started)),
		EndsAt:   now.Add(max(heartbeatsMissed*d.heartbeatEvery(), shortestHeartbeatLifetime)),
	}
}
