package alertmanager

import (
	"cmp"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

// joinedFactor multiplies MinFiring for an incident that has got worse or wider. Its new
// alert joins the group of the first, and so waits for group_interval rather than group_wait.
const joinedFactor = 2

// An incident is what a replica is being told of one. It has an alert for each of its
// classes, and all of them fire until it ends: a route that matched only an earlier
// one would otherwise announce that the incident was resolved.
type incident struct {
	latest  alerts.Event // the latest firing event
	classes []destination.Class
	ended   *alerts.Event // the resolved event, while that is delayed
	// noticed is when the replica will have had time to notify of every class. It is zero until it has taken them.
	noticed time.Time
	// outlasted says that the replica has answered since then, so it did not stop before notifying.
	outlasted bool
}

// with returns the incident after an alert.
func (in incident) with(a *destination.Alert) incident {
	switch known := len(in.classes) > 0; {
	case a.State != alerts.Resolved:
		in.latest, in.ended = a.Event, nil
	case known:
		in.ended = new(a.Event)
	default:
		// After a restart, nothing says for how long it has fired, or whether the replica still knows of it.
		in.latest, in.ended = a.Event, new(a.Event)
		in.latest.State, in.latest.Summary = alerts.Firing, cmp.Or(a.FiringSummary, a.Summary)
	}
	for _, class := range append(slices.Clip(a.Former), destination.ClassOf(&a.Event)) {
		if !slices.ContainsFunc(in.classes, class.Equal) {
			in.classes, in.noticed, in.outlasted = append(slices.Clip(in.classes), class), time.Time{}, false
		}
	}
	return in
}

// mayResolve reports whether the incident has ended, and has fired for long enough.
func (in incident) mayResolve(now time.Time) bool {
	return in.ended != nil && !in.noticed.IsZero() && !now.Before(in.noticed)
}

// appendAlerts appends an alert for each class, all with the latest annotations.
func (in incident) appendAlerts(posts []alert, resolved bool, replicaNow time.Time, lifetime time.Duration) []alert {
	event, ends := in.latest, replicaNow.Add(lifetime)
	if resolved {
		event, ends = *in.ended, replicaNow
	}
	for _, class := range in.classes {
		posts = append(posts, newAlert(new(class.Apply(event)), replicaNow, ends))
	}
	return posts
}

// taken returns the incident after the replica has taken its firing alerts.
func (in incident) taken(now time.Time, minFiring time.Duration) incident {
	switch {
	case !in.noticed.IsZero():
		in.outlasted = !now.Before(in.noticed)
	case len(in.classes) > 1:
		in.noticed = now.Add(joinedFactor * minFiring)
	default:
		in.noticed = now.Add(minFiring)
	}
	return in
}
