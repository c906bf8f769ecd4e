package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Cursor is a position in the stream. The zero value is before its first message.
type Cursor struct {
	// Sequence is that of the last message read, or known to be gone.
	Sequence uint64
	// Stored is when that message was stored, or zero if it was never seen. It
	// shows whether the stream has reused the sequence number.
	Stored time.Time
	// StreamCreated tells the stream from a later one of the same name.
	StreamCreated time.Time
}

// BreakKind says how a stream failed to continue from a cursor.
type BreakKind string

const (
	// Gap means that messages were removed before they were read.
	Gap BreakKind = "gap"
	// RolledBack means that the stream lost its newest messages, as after a
	// power cut or a restore. Reading resumes with those stored since.
	RolledBack BreakKind = "rolled_back"
	// Recreated means that the stream was deleted and made anew. Reading
	// resumes with its first message.
	Recreated BreakKind = "recreated"
)

// Break says that readings may have been lost.
type Break struct {
	Kind BreakKind
	// After is the cursor's sequence before the break.
	After uint64
	// Lost is how many unread messages are known to be gone. After a rollback
	// or a re-creation there may have been more.
	Lost uint64
}

// String describes the break to an operator.
func (b Break) String() string {
	switch b.Kind {
	case RolledBack:
		return fmt.Sprintf("stream %s was rolled back to before message %d; readings that it had not yet passed on are lost", StreamName, b.After)
	case Recreated:
		return fmt.Sprintf("stream %s was deleted and created again after message %d; readings that it had not yet passed on are lost", StreamName, b.After)
	default:
		return fmt.Sprintf("%d messages after message %d were removed from stream %s before they were read; check the stream's limits", b.Lost, b.After, StreamName)
	}
}

// locate checks a cursor against a stream whose info is fresh, and returns the
// cursor to read on from. The server checks nothing: it silently skips ahead
// from a start before its first message, and waits at one beyond its last.
func locate(ctx context.Context, stream jetstream.Stream, from Cursor) (Cursor, *Break, error) {
	info := stream.CachedInfo()
	atCursor, err := firstMessageFrom(ctx, stream, from.Sequence)
	if err != nil {
		return from, nil, err
	}
	stillThere := atCursor != nil && atCursor.Sequence == from.Sequence && !from.Stored.IsZero()
	sameMessage := stillThere && atCursor.Time.Equal(from.Stored)

	// A stream that lost the cursor's message has since stored others by a clock that has yet to reach it.
	setBack := from.Sequence > info.State.LastSeq && info.TimeStamp.Before(from.Stored) && info.State.LastTime.Before(info.TimeStamp)

	to, found := from, &Break{After: from.Sequence}
	switch {
	case sameMessage:
		// This settles it, even if a restore has changed the creation time.
	case !from.StreamCreated.IsZero() && !from.StreamCreated.Equal(info.Created):
		to, found.Kind = Cursor{}, Recreated
	case setBack || stillThere && atCursor.Time.Before(from.Stored):
		// The server's clock went back too, so times cannot say what is new.
		to, found.Kind = Cursor{}, RolledBack
	case stillThere || from.Sequence > info.State.LastSeq:
		found.Kind = RolledBack
		if to, err = lastStoredBy(ctx, stream, from.Stored); err != nil {
			return from, nil, err
		}
	}
	to.StreamCreated = info.Created

	next, err := firstMessageFrom(ctx, stream, to.Sequence+1)
	if err != nil {
		return from, nil, err
	}
	goneUpTo := info.State.LastSeq
	if next != nil {
		goneUpTo = next.Sequence - 1
	}
	if goneUpTo > to.Sequence {
		if firstRun := from == (Cursor{}); !firstRun && found.Kind != RolledBack {
			found.Lost = goneUpTo - to.Sequence
		}
		to.Sequence, to.Stored = goneUpTo, time.Time{}
	}
	switch {
	case found.Kind != "":
	case found.Lost > 0:
		found.Kind = Gap
	default:
		found = nil
	}
	return to, found, nil
}

// firstMessageFrom returns the first message at or after a sequence, or nil.
func firstMessageFrom(ctx context.Context, stream jetstream.Stream, sequence uint64) (*jetstream.RawStreamMsg, error) {
	message, err := stream.GetMsg(ctx, max(sequence, 1), jetstream.WithGetMsgSubject(">"))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	return message, err
}

// lastStoredBy bisects for the last message stored no later than limit.
func lastStoredBy(ctx context.Context, stream jetstream.Stream, limit time.Time) (Cursor, error) {
	var last Cursor
	for high := stream.CachedInfo().State.LastSeq; last.Sequence < high; {
		middle := last.Sequence + (high-last.Sequence+1)/2
		message, err := firstMessageFrom(ctx, stream, middle)
		if err != nil {
			return last, err
		}
		if message == nil || message.Time.After(limit) {
			high = middle - 1
		} else {
			last = Cursor{Sequence: message.Sequence, Stored: message.Time}
		}
	}
	return last, nil
}
