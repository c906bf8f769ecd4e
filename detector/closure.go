package detector

// A Closure says why an incident ended, when the readings neither returned nor held their new level for long enough.
type Closure string

// The closures.
const (
	ClosedSuperseded Closure = "superseded" // the series has other trouble, which has a decision of its own
	ClosedReversed   Closure = "reversed"   // the readings went far past their former level, to its other side
	ClosedRestarted  Closure = "restarted"  // what had been learned no longer holds, and is learned afresh
	ClosedUnjudged   Closure = "unjudged"   // there are no usable readings to judge by
)
