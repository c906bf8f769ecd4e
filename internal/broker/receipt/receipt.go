// Package receipt is how a daemon tells a sender what became of its readings.
//
// A sender makes up an id, listens on that id's Inbox, and puts the id in the header
// ingest.SenderHeader of its messages. After each commit the daemon sends one receipt to
// each sender in it, at most once. The daemon keeps nothing between commits, and a shard
// of a cluster counts only its own stations, so the sender adds the receipts up.
package receipt

import (
	"maps"
	"slices"
	"strings"
)

const (
	// AskSubject takes a request whose reply subject is an Inbox. A daemon that reads the stream answers with an empty receipt.
	AskSubject = "gauge.receipts"

	// A login that may get the stream's acknowledgements may listen here too.
	inboxPrefix = "_INBOX.gaugewatch."
	longestID   = 32
	// mostReasons bounds the reasons that are counted. That for an undecodable item quotes it, so they can be many.
	mostReasons = 16
)

// Inbox returns the subject of a sender's receipts, if its id is usable: up to 32 letters and digits.
func Inbox(id string) (subject string, ok bool) {
	other := func(r rune) bool { return (r < '0' || r > '9') && (r < 'A' || r > 'Z') && (r < 'a' || r > 'z') }
	return inboxPrefix + id, id != "" && len(id) <= longestID && !strings.ContainsFunc(id, other)
}

// IsInbox reports whether a subject is one that Inbox gives.
func IsInbox(subject string) bool {
	id, found := strings.CutPrefix(subject, inboxPrefix)
	_, ok := Inbox(id)
	return found && ok
}

// A Receipt counts a sender's readings by what became of them. It is sent as JSON.
type Receipt struct {
	// Reader tells apart daemons that each read the whole stream. All nodes of a cluster give the same.
	Reader string `json:"reader"`

	Accepted  int `json:"accepted"`
	Duplicate int `json:"duplicate"`
	Late      int `json:"late"`
	Rejected  int `json:"rejected"`
	// Conflicts are those of the duplicates that have another value than the first reading had.
	Conflicts int `json:"conflicts"`
	// Forgotten are those of the late readings that are too old to be told from duplicates.
	Forgotten int `json:"forgotten"`
	// Buffered are those of the late readings that fill an outage.
	Buffered int `json:"buffered,omitempty"`
	// Reasons counts late and rejected readings by their reason.
	Reasons map[string]int `json:"reasons,omitempty"`
}

// Judged returns the number of readings that the receipt covers.
func (r *Receipt) Judged() int { return r.Accepted + r.Duplicate + r.Late + r.Rejected }

// Add adds another receipt's counts.
func (r *Receipt) Add(more *Receipt) {
	r.Accepted, r.Duplicate, r.Late, r.Rejected = r.Accepted+more.Accepted, r.Duplicate+more.Duplicate, r.Late+more.Late, r.Rejected+more.Rejected
	r.Conflicts, r.Forgotten, r.Buffered = r.Conflicts+more.Conflicts, r.Forgotten+more.Forgotten, r.Buffered+more.Buffered
	for _, reason := range more.MainReasons() {
		r.AddReason(reason, more.Reasons[reason])
	}
}

// AddReason counts readings under a reason, unless that is one too many.
func (r *Receipt) AddReason(reason string, readings int) {
	if r.Reasons == nil {
		r.Reasons = map[string]int{}
	}
	if len(r.Reasons) < mostReasons || r.Reasons[reason] > 0 {
		r.Reasons[reason] += readings
	}
}

// MainReasons returns the reasons, the most frequent first.
func (r *Receipt) MainReasons() []string {
	reasons := slices.Sorted(maps.Keys(r.Reasons))
	slices.SortStableFunc(reasons, func(a, b string) int { return r.Reasons[b] - r.Reasons[a] })
	return reasons
}
