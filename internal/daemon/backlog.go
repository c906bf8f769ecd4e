package daemon

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

const (
	// backlogAfter is how long a message must have waited to count as a backlog. On a busy stream some always wait.
	backlogAfter = 2 * time.Second
	// The heartbeat stops once the backlog has been older than farBehind for as long again.
	// After a pause it is old at first, but soon cleared.
	farBehind = 5 * time.Minute
)

// A backlogGauge holds the latest measurement of what waits in the stream.
type backlogGauge struct {
	latest     atomic.Pointer[web.Backlog]
	catchingUp health.Step // has work while the backlog is older than farBehind
}

// measure takes the backlog of the cursor that is furthest behind. After a failure, the last measurement stands.
func (b *backlogGauge) measure(ctx context.Context, stream jetstream.Stream, cursors []ingest.Cursor) {
	info := stream.CachedInfo()
	var waiting uint64
	for _, cursor := range cursors {
		// What follows a message that has just been stored is newer still.
		if info.TimeStamp.Sub(cursor.Stored).Abs() >= backlogAfter {
			waiting = max(waiting, Backlog(cursor, info))
		}
	}
	var age time.Duration
	if waiting > 0 {
		oldest, err := stream.GetMsg(ctx, info.State.LastSeq-waiting+1, jetstream.WithGetMsgSubject(">"))
		if err != nil {
			return
		}
		age = info.TimeStamp.Sub(oldest.Time) // both are by the server's clock
	}
	b.set(waiting, age)
}

func (b *backlogGauge) set(waiting uint64, age time.Duration) {
	if age < backlogAfter {
		b.latest.Store(nil)
	} else {
		b.latest.Store(&web.Backlog{Messages: waiting, AgeSeconds: age.Round(time.Second).Seconds()})
	}
	if age < farBehind {
		b.catchingUp.Done()
	} else {
		b.catchingUp.Begin()
	}
}

// BacklogCondition returns what follows from the backlog of this process's pipelines.
func (h *Host) BacklogCondition() health.Condition { return h.backlog.condition() }

func (b *backlogGauge) condition() (c health.Condition) {
	if latest := b.latest.Load(); latest != nil {
		c.Backlog = *latest
	}
	if lasted, _ := b.catchingUp.Waiting(); lasted >= farBehind {
		c.NoHeartbeat = fmt.Sprintf("readings are judged late: the oldest of %d messages has waited for %s", c.Backlog.Messages, c.Backlog.Age())
	}
	return c
}

// Backlog returns the number of a stream's messages that follow a cursor.
func Backlog(cursor ingest.Cursor, stream *jetstream.StreamInfo) uint64 {
	held := stream.State
	reused := held.LastSeq == cursor.Sequence && !cursor.Stored.IsZero() && held.LastTime.After(cursor.Stored)
	if reused || held.LastSeq < cursor.Sequence || !stream.Created.Equal(cursor.StreamCreated) {
		return held.Msgs // the cursor does not fit this stream, so any of them may be new
	}
	return min(held.LastSeq-cursor.Sequence, held.Msgs)
}
