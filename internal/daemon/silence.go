package daemon

import (
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

const (
	// tickEvery spares the engine a search for silent series after every batch.
	tickEvery = 250 * time.Millisecond
	// fresh is the age below which a message shows that reading is keeping up.
	fresh = time.Second
	// longPause is far longer than an idle source waits. A longer one means that
	// the process was stopped, and with it an embedded server.
	longPause = 15 * time.Second
)

// A silenceClock decides when the absence of readings means something. Its times are by the stream's clock.
type silenceClock struct {
	stream streamClock
	change clockChange // that the engine has yet to be told of
	// receivingSince is the time since which readings could reach the stream without a break.
	receivingSince time.Time
	nextTick       time.Duration // by the steady clock
	reconnects     uint64
}

// advance takes a batch that has just been read. It returns the time up to
// which everything in the stream has been seen, or zero if no check is due.
func (c *silenceClock) advance(batch ingest.Batch, reconnects uint64, host hostTime) time.Time {
	paused := !c.stream.started || host.steady-c.stream.steady > longPause
	c.change = c.stream.advance(batch, host)
	now := c.stream.Now
	c.receivingSince = shifted(c.receivingSince, c.change.corrected)
	// A step forward cannot be told from a sleep of the host.
	if paused || c.change.hostStep > 0 || batch.Break != nil || reconnects != c.reconnects {
		c.receivingSince = now
	}
	c.reconnects = reconnects

	var seen time.Time
	switch {
	case host.steady < c.nextTick:
		return seen
	case batch.CaughtUp:
		seen = now
	case len(batch.Messages) > 0 && now.Sub(batch.Cursor.Stored) < fresh:
		// A busy stream is never empty, but all that it stored up to here has been seen.
		seen = batch.Cursor.Stored
	default:
		return seen
	}
	c.nextTick = host.steady + tickEvery
	return seen
}

// followClocks tells the engine what the latest batch showed about the clocks, before it is given the readings.
func (p *processor) followClocks() {
	change, stream := p.clock.change, &p.clock.stream
	p.clock.change = clockChange{}
	if change.corrected != 0 || change.shift != 0 {
		p.engine.ShiftArrivals(change.shift, stream.Now)
		p.lastOldReading = shifted(p.lastOldReading, change.shift)
	}
	p.engine.CompareClocks(engine.Clocks{StreamAhead: stream.ahead(), HostStep: change.hostStep, WhileDown: change.whileDown}, stream.Now)
	if change != (clockChange{}) {
		p.log.Warn("a clock has stepped, or differs from the other; check the time service",
			"host_step", change.hostStep, "stream_step", change.shift, "stream_ahead_of_host", stream.ahead())
	}
}

// present is the time by which incidents count as past. If the clocks differ it is by the earlier, which holds back fewer.
func (p *processor) present() time.Time {
	if !p.clock.stream.started {
		return time.Now()
	}
	return time.Now().Add(min(p.clock.stream.ahead(), 0))
}
