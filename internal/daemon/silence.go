package daemon

import (
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const (
	// tickEvery spares the engine a search for silent series after every batch.
	tickEvery = 250 * time.Millisecond
	// fresh is the age below which a message shows that reading is keeping up.
	fresh = time.Second
	// longPause is far longer than an idle source waits. A longer one means that
	// the process was suspended, and with it an embedded server.
	longPause = 15 * time.Second
)

// A silenceClock decides when the absence of readings means something.
type silenceClock struct {
	// receivingSince is the time since which readings could reach the stream without a break.
	receivingSince   time.Time
	previous, ticked time.Time
	reconnects       uint64
}

// advance takes a batch that has just been read. It returns the time up to
// which everything in the stream has been seen, or zero if no check is due.
func (c *silenceClock) advance(batch ingest.Batch, reconnects uint64, now time.Time) time.Time {
	// Round(0) drops the monotonic clock, which stands still while the machine sleeps.
	now = now.Round(0)
	if batch.Break != nil || reconnects != c.reconnects || now.Sub(c.previous) > longPause {
		if now.After(c.receivingSince) {
			c.receivingSince = now
		}
	}
	c.previous, c.reconnects = now, reconnects

	var seen time.Time
	switch {
	case now.Sub(c.ticked).Abs() < tickEvery:
		return seen
	case batch.CaughtUp:
		seen = now
	case len(batch.Messages) > 0 && now.Sub(batch.Cursor.Stored).Abs() < fresh:
		// A busy stream is never empty, but all that it stored up to here has been seen.
		seen = batch.Cursor.Stored
	default:
		return seen
	}
	c.ticked = now
	return seen
}
