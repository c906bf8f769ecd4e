package health

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// Endpoints are other people's services, which restart and are deployed. Their alerts wait
// meanwhile, so they get longer than StallAfter, and cutting off the readings comes last.
const (
	// endpointStallAfter is how long an endpoint may fail before the heartbeat stops.
	endpointStallAfter = time.Minute
	// allEndpointsStallAfter is how long all of them may fail before the daemon is not ready.
	allEndpointsStallAfter = 5 * time.Minute

	// replicatedKind is that of the endpoints which stand in for each other.
	replicatedKind = "alertmanager"
)

// Destinations follows the deliveries of one router. The zero value is ready
// to use, and it is safe for concurrent use.
type Destinations struct {
	mu      sync.Mutex
	kinds   map[string]string // of the endpoints, by name
	failing map[string]*Step  // by name
}

// SetEndpoints gives those in force. The only other destination is the stream of alerts.
func (d *Destinations) SetEndpoints(endpoints []delivery.Endpoint) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.kinds = map[string]string{}
	for _, e := range endpoints {
		d.kinds[e.Name] = e.Kind
	}
}

// Failing serves as delivery.Options.Failing.
func (d *Destinations) Failing(name string, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err == nil {
		delete(d.failing, name)
		return
	}
	if d.failing == nil {
		d.failing = map[string]*Step{}
	}
	if d.failing[name] == nil {
		d.failing[name] = new(Step)
	}
	d.failing[name].Fail(err)
}

// Condition says what follows from the failures so far.
func (d *Destinations) Condition() (c Condition) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(d.failing)) {
		waited, failure := d.failing[name].Waiting()
		if waited < StallAfter {
			continue
		}
		c.Failing = append(c.Failing, web.FailingDestination{Name: name, ForSeconds: waited.Round(time.Second).Seconds(), Error: failure.Error()})
		cause := fmt.Errorf("%s has failed for %s: %w", name, waited.Round(time.Second), failure)
		switch kind, isEndpoint := d.kinds[name]; {
		case !isEndpoint:
			c = Join(c, NotReady(StreamsFail, failure))
		case d.allFailed(allEndpointsStallAfter, func(string) bool { return true }) && !d.someMayTakeTheNext():
			c = Join(c, NotReady("alerts reach nobody", cause))
		case waited < endpointStallAfter:
		case kind != replicatedKind || d.allFailed(endpointStallAfter, func(other string) bool { return other == kind }):
			c = Join(c, Condition{NoHeartbeat: "alerts are not delivered: " + cause.Error()})
		}
	}
	return c
}

// someMayTakeTheNext reports whether an endpoint only objects to the alerts that it has had. Nothing but
// the next alert can show that it works, and a daemon that is not ready may get no readings to raise one.
func (d *Destinations) someMayTakeTheNext() bool {
	for _, step := range d.failing {
		if _, failure := step.Waiting(); errors.Is(failure, delivery.ErrAlertRefused) {
			return true
		}
	}
	return false
}

// allFailed reports whether every endpoint of the selected kinds has failed for so long.
func (d *Destinations) allFailed(limit time.Duration, selected func(kind string) bool) bool {
	for name, kind := range d.kinds {
		var waited time.Duration
		if step := d.failing[name]; step != nil {
			waited, _ = step.Waiting()
		}
		if selected(kind) && waited < limit {
			return false
		}
	}
	return true
}
