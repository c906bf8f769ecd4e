package alerts

import "github.com/gaugewatch/gaugewatch/detector"

// An Ending says how an incident ended. Only Recovered means that the trouble is over.
type Ending string

// The endings.
const (
	Recovered Ending = "recovered" // the readings are back as they were
	Learned   Ending = "learned"   // they are not, and are judged against their new level
	Closed    Ending = "closed"    // for the reason in the summary, such as maintenance or a person's word
)

// end says how a resolved event's incident ended.
func (e *Event) end(d *detector.Decision) {
	e.Learned = d.Learned
	switch {
	case d.Topic == detector.TopicLimits:
		e.endBreach(d)
	case d.Closed != "":
		e.close(closureReason(d.Closed))
	case d.Learned:
		e.Ending, e.Summary = Learned, describeEnd(sinceStuck(*e, d))
	default:
		e.Ending, e.Summary = Recovered, describeEnd(sinceStuck(*e, d))
	}
}

func (e *Event) close(reason string) { e.Ending, e.Summary = Closed, describeClosing(*e, reason) }

func closureReason(closure detector.Closure) string {
	switch closure {
	case detector.ClosedSuperseded:
		return "newer trouble there has taken its place"
	case detector.ClosedReversed:
		return "the readings have swung far the other way; they are not at their former level"
	case detector.ClosedRestarted:
		return "what had been learned of it no longer holds, and it is being learned afresh"
	case detector.ClosedUnjudged:
		return "there are no usable readings to judge it by"
	}
	return string(closure)
}
