package health

import (
	"cmp"
	"slices"

	"github.com/gaugewatch/gaugewatch/internal/web"
)

// A Condition is what is wrong with a pipeline, a node or a cluster. The zero
// value means that nothing is. The nodes of a cluster exchange it as JSON.
type Condition struct {
	// NotReady is why a reading would not be judged, or its alert would reach nobody.
	// It has the form "what fails: why".
	NotReady string `json:"not_ready,omitempty"`
	// NoHeartbeat is why an alert would miss a destination, or be very late, though the daemon may be ready.
	NoHeartbeat string                   `json:"no_heartbeat,omitempty"`
	Backlog     web.Backlog              `json:"backlog,omitzero"`
	Failing     []web.FailingDestination `json:"failing,omitempty"`
}

// StreamsFail is what fails when NATS does. Several steps then stall in turn, which is one fault.
const StreamsFail = "cannot use the streams"

// NotReady returns the condition in which something fails, or the zero one if the cause is nil.
func NotReady(what string, cause error) Condition {
	if cause == nil {
		return Condition{}
	}
	return Condition{NotReady: what + ": " + cause.Error()}
}

// Join returns the condition of a whole from those of its parts. It has the first
// of their reasons, the oldest backlog, and each destination's longest failure.
func Join(parts ...Condition) (whole Condition) {
	for _, part := range parts {
		whole.NotReady, whole.NoHeartbeat = cmp.Or(whole.NotReady, part.NotReady), cmp.Or(whole.NoHeartbeat, part.NoHeartbeat)
		if part.Backlog.AgeSeconds > whole.Backlog.AgeSeconds {
			whole.Backlog = part.Backlog
		}
		whole.Failing = append(whole.Failing, part.Failing...)
	}
	slices.SortFunc(whole.Failing, func(a, b web.FailingDestination) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(b.ForSeconds, a.ForSeconds))
	})
	whole.Failing = slices.CompactFunc(whole.Failing, func(a, b web.FailingDestination) bool { return a.Name == b.Name })
	return whole
}
