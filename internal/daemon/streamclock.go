package daemon

import (
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// liveWithin is how soon after readTo a message must be read for its stored time to count as the present.
const liveWithin = engine.ClockTolerance / 2

// A hostTime is the present by both of the host's clocks.
type hostTime struct {
	wall   time.Time
	steady time.Duration // since before the source was opened; it never steps, but may stand still while the host sleeps
}

// readHostTime takes the origin of the steady clock, as time.Now gave it.
func readHostTime(origin time.Time) hostTime {
	now := time.Now()
	return hostTime{now.Round(0), now.Sub(origin)}
}

// A streamClock tells the present as the NATS server would, which is the clock that arrivals are stored by. It
// runs on the host's steady clock, and the stored times of messages set it. So it sees a step of either host.
type streamClock struct {
	storedClock
	steady  time.Duration // at Now
	started bool
	// measured is set once a live message has confirmed Now.
	measured bool
	// All that the stream stored up to this moment has been read. It is given by the stream's clock, and by the steady one.
	readTo       time.Time
	readToSteady time.Duration
}

// storedClock is the part that outlasts a restart.
type storedClock struct {
	Now    time.Time `json:"now"`
	Wall   time.Time `json:"wall"`   // the host's clock at Now
	Latest time.Time `json:"latest"` // when the latest message was stored, shifted by any step since
}

// A clockChange is what one batch showed about the clocks.
type clockChange struct {
	// corrected is how far Now moved other than by the passing of time. shift is the
	// part of that by which the clock itself stepped. Both are zero within the tolerance.
	corrected, shift time.Duration
	hostStep         time.Duration
	whileDown        bool
}

func beyondTolerance(d time.Duration) time.Duration {
	if d.Abs() <= engine.ClockTolerance {
		return 0
	}
	return d
}

func (c *streamClock) ahead() time.Duration { return c.Now.Sub(c.Wall) }

// advance takes a batch that has just been read, and that split would not divide.
func (c *streamClock) advance(batch ingest.Batch, host hostTime) (change clockChange) {
	steadyBefore := c.steady
	if c.started {
		change = c.followHost(host)
	} else {
		change = c.start(host)
	}
	c.Wall, c.steady, c.started = host.wall, host.steady, true
	if batch.Break != nil && batch.Break.Kind != ingest.Gap {
		c.Latest, c.readTo = time.Time{}, time.Time{} // older messages may be read again
	}
	if len(batch.Messages) > 0 {
		corrected, shift := c.followStream(batch)
		change.corrected, change.shift = beyondTolerance(change.corrected+corrected), beyondTolerance(change.shift+shift)
	}
	if age := c.Now.Sub(c.Latest); c.measured && len(batch.Messages) > 0 && age < fresh {
		c.readTo, c.readToSteady = c.Latest, c.steady-age
	} else if batch.CaughtUp {
		// The server's answer came at some time since the batch before, or since the source was opened.
		c.readTo, c.readToSteady = c.Now.Add(steadyBefore-c.steady), steadyBefore
	}
	return change
}

// start goes on from the stored clock. How long the daemon was down, only the wall clock says, but time has not run backwards.
func (c *streamClock) start(host hostTime) (change clockChange) {
	now := host.wall
	if !c.Wall.IsZero() {
		now = now.Add(beyondTolerance(c.ahead()))
		change.hostStep = beyondTolerance(min(host.wall.Sub(c.Wall), 0))
		change.whileDown = change.hostStep != 0
	}
	if beyondTolerance(c.Now.Sub(now)) <= 0 {
		c.Now = now
	} else {
		c.measured = change.whileDown // it goes on from where it was, so the next message shows the step
	}
	return change
}

// followHost lets time pass. If the two clocks agreed, a step back of the host's is taken for one of the
// stream's too, since they are mostly the same clock. A guess must leave Now too early, which any message corrects.
func (c *streamClock) followHost(host hostTime) (change clockChange) {
	passed := host.steady - c.steady
	step, agreed := host.wall.Sub(c.Wall)-passed, beyondTolerance(c.ahead()) == 0
	c.Now, change.hostStep = c.Now.Add(passed), beyondTolerance(step)
	if !agreed || change.hostStep > 0 {
		return change
	}
	c.Now, change.corrected, change.shift = c.Now.Add(step), change.hostStep, change.hostStep
	c.Latest, c.readTo = shifted(c.Latest, change.shift), shifted(c.readTo, change.shift)
	return change
}

func shifted(t time.Time, by time.Duration) time.Time {
	if t.IsZero() {
		return t
	}
	return t.Add(by)
}

// followStream corrects Now if the messages cannot have been stored by that clock.
func (c *streamClock) followStream(batch ingest.Batch) (corrected, shift time.Duration) {
	first, last := batch.Messages[0].Stored, batch.Messages[len(batch.Messages)-1].Stored
	live := !c.readTo.IsZero() && c.steady-c.readToSteady <= liveWithin
	measured, earliest := live || c.measured, c.Latest
	if c.readTo.After(earliest) && (live || c.measured) {
		earliest = c.readTo
	}
	switch {
	case last.After(c.Now):
		corrected = last.Sub(c.Now)
		measured = measured && (batch.CaughtUp || beyondTolerance(corrected) == 0)
	case first.Before(earliest) && live:
		corrected = last.Sub(c.Now)
	case first.Before(earliest):
		corrected = max(first.Sub(earliest), last.Sub(c.Now))
		measured = measured && beyondTolerance(corrected) == 0 // the step may be larger
	}
	switch {
	case c.measured:
		shift = corrected
	case first.Before(c.Latest):
		shift = first.Sub(c.Latest)
	}
	if corrected < 0 {
		c.readTo = shifted(c.readTo, corrected)
	}
	c.Now, c.Latest, c.measured = c.Now.Add(corrected), last, measured
	return corrected, shift
}

// split divides a batch where the stream's clock stepped. The rest has no messages if it did not.
func (c *streamClock) split(batch ingest.Batch, host hostTime) (first, rest ingest.Batch) {
	now := c.Now.Add(host.steady - c.steady)
	for i := 1; i < len(batch.Messages); i++ {
		before, stored := &batch.Messages[i-1], batch.Messages[i].Stored
		step := beyondTolerance(stored.Sub(before.Stored))
		if step < 0 || step > 0 && c.measured && !before.Stored.After(now) && beyondTolerance(stored.Sub(now)) > 0 {
			first, rest = batch, batch
			first.Messages, rest.Messages, rest.Break = batch.Messages[:i], batch.Messages[i:], nil
			first.Cursor.Sequence, first.Cursor.Stored = before.Sequence, before.Stored
			first.Pending, first.CaughtUp = batch.Pending+uint64(len(rest.Messages)), false
			return first, rest
		}
	}
	return batch, rest
}
