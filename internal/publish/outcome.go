package publish

import (
	"fmt"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/broker/receipt"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

const (
	// Readings are dropped in bulk if most are, or if at least this many and this share of them are.
	fewestInBulk, bulkPercent = 100, 10
	reasonsShown              = 3
)

// An Outcome says what became of the readings that a publisher stored, as far as a daemon has told it.
type Outcome struct {
	Stored int
	receipt.Receipt
	answered, waited bool
}

// likelyRepeats counts the late readings that were probably sent before. A series with
// uneven times remembers only its latest ones, so a second copy of a long record
// begins with readings that are too old to tell, and ends with duplicates.
func (o *Outcome) likelyRepeats() int {
	if o.Duplicate == 0 {
		return 0
	}
	return o.Forgotten
}

func (o *Outcome) dropped() int { return max(o.Late-o.likelyRepeats()-o.Buffered, 0) + o.Rejected }

// Err returns an error if readings were dropped in bulk.
func (o *Outcome) Err() error {
	dropped, judged := o.dropped(), o.Judged()
	if 2*dropped <= judged && (dropped < fewestInBulk || 100*dropped < bulkPercent*judged) {
		return nil
	}
	return fmt.Errorf("the daemon dropped %d of %s as late or rejected, for the reasons above", dropped, wording.Count(judged, "reading"))
}

// String describes the outcome in whole lines.
func (o *Outcome) String() string {
	var text strings.Builder
	if o.Judged() > 0 {
		fmt.Fprintf(&text, "The daemon judged %s: %d accepted, %d duplicate, %d late, %d rejected\n",
			wording.Count(o.Judged(), "reading"), o.Accepted, o.Duplicate, o.Late, o.Rejected)
	}
	reasons := o.MainReasons()
	for _, reason := range reasons[:min(len(reasons), reasonsShown)] {
		fmt.Fprintf(&text, "  %s: %s\n", wording.Count(o.Reasons[reason], "reading"), reason)
	}
	if repeats := o.likelyRepeats(); repeats > 0 {
		fmt.Fprintf(&text, "  %s: too old to be told from duplicates, and probably sent before\n", wording.Count(repeats, "late reading"))
	}
	if o.Conflicts > 0 {
		fmt.Fprintf(&text, "  %s: the value differs from the one that was sent before\n", wording.Count(o.Conflicts, "duplicate"))
	}
	switch left := wording.Count(o.Stored-o.Judged(), "reading"); {
	case o.Stored <= o.Judged() || !o.waited:
	case o.answered:
		fmt.Fprintf(&text, "Stored, and not yet known to be judged: %s. The daemon may have a backlog; see \"gaugewatch status\", or pass a longer --wait\n", left)
	default:
		fmt.Fprintf(&text, "Stored, and not yet judged: %s. No daemon answered: none is reading the stream, or this login may not ask it\n", left)
	}
	return text.String()
}
