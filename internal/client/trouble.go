package client

import (
	"fmt"
	"strings"
)

// troubleRows writes a line for each thing that is wrong with the daemon itself.
func (o Overview) troubleRows(row func(...string)) {
	if o.NotReady != "" {
		row("NOT READY, SO ALERTS MAY BE MISSING: " + o.NotReady)
	}
	if waiting := o.Backlog.Messages; waiting == 1 {
		row("BEHIND: a backlog of 1 message has waited for " + roughWait(o.Backlog.AgeSeconds))
	} else if waiting > 1 {
		row(fmt.Sprintf("BEHIND: a backlog of %d messages is waiting, the oldest for %s", waiting, roughWait(o.Backlog.AgeSeconds)))
	}
	for _, failing := range o.FailingDestinations {
		row(fmt.Sprintf("ALERTS ARE NOT REACHING %s, for %s so far: %s", failing.Name, roughWait(failing.ForSeconds), failing.Error))
	}
	if len(o.OtherDaemons) > 0 {
		row("ANOTHER DAEMON READS THE SAME STREAM: " + strings.Join(o.OtherDaemons, ", ") + "; alerts can come twice, so stop one, or run all with --cluster")
	}
}
