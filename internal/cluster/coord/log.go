package coord

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// An entry of the log is one or more messages. Each has a stamp, "<format> <epoch>
// <number within the epoch>", and says whether it is the entry's first or last.
// An owner's first message is empty and is neither: it only shuts out the former ones.
const (
	stampHeader = "Gaugewatch-Stamp"
	firstHeader = "Gaugewatch-First"
	lastHeader  = "Gaugewatch-Last"
	// afterHeader is the sequence of the shard's previous message, by which a missing one is noticed.
	afterHeader = "Gaugewatch-After"

	// transferTimeout bounds the wait for more of a snapshot or a log.
	transferTimeout = 5 * time.Second
)

// A Log is a shard's shared state, open for its owner. Append and Position are
// for one goroutine at a time.
type Log struct {
	lease    *Lease
	client   *Client
	subject  string
	sequence uint64 // of the last message
	number   uint64 // of the last message, within the epoch
}

// Fence opens the shard's log. Once it returns, no former owner can add to it.
func (l *Lease) Fence(ctx context.Context) (*Log, error) {
	g := &Log{lease: l, client: l.client, subject: logPrefix + l.shard.token()}
	return g, retry(ctx, func() error {
		if _, _, err := g.readTail(ctx); err != nil {
			return err
		}
		return g.publish(ctx, nats.NewMsg(g.subject))
	})
}

// readTail returns the stamp of the log's last message, and continues from there unless a later owner wrote it.
func (g *Log) readTail(ctx context.Context) (epoch, number uint64, err error) {
	tail, err := g.client.last(ctx, logStream, g.subject)
	if err != nil || tail == nil {
		return 0, 0, err
	}
	if epoch, number, err = parseStamp(tail.Header); err != nil {
		return 0, 0, err
	} else if epoch > g.lease.epoch {
		return 0, 0, ErrLost
	}
	g.sequence = max(g.sequence, tail.Sequence)
	return epoch, number, nil
}

func parseStamp(header nats.Header) (epoch, number uint64, err error) {
	var stored int
	if _, err := fmt.Sscan(header.Get(stampHeader), &stored, &epoch, &number); err != nil || stored != format {
		return 0, 0, fmt.Errorf("stream %s has a message that is foreign, or from a newer release; upgrade gaugewatch", logStream)
	}
	return epoch, number, nil
}

func (g *Log) publish(ctx context.Context, message *nats.Msg) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message.Header.Set(stampHeader, fmt.Sprint(format, g.lease.epoch, g.number))
	message.Header.Set(afterHeader, strconv.FormatUint(g.sequence, 10))
	ack, err := g.client.js.PublishMsg(ctx, message, jetstream.WithExpectLastSequencePerSubject(g.sequence))
	if err == nil {
		g.sequence = ack.Sequence
	}
	g.client.logFailure.Store(&err)
	return err
}

// LogFailure returns why the latest write to any shard's log failed, or nil if it did not.
func (c *Client) LogFailure() error {
	if err := c.logFailure.Load(); err != nil && *err != nil {
		return fmt.Errorf("cannot write to stream %s: %w", logStream, *err)
	}
	return nil
}

// Append returns nil once the cluster has stored an entry. After an error, append nothing more.
func (g *Log) Append(ctx context.Context, entry []byte) error {
	for first := true; first || len(entry) > 0; first = false {
		message := nats.NewMsg(g.subject)
		size := min(len(entry), g.client.chunkSize())
		message.Data, entry = entry[:size], entry[size:]
		message.Header.Set(firstHeader, strconv.FormatBool(first))
		message.Header.Set(lastHeader, strconv.FormatBool(len(entry) == 0))
		g.number++
		err := retry(ctx, func() error {
			err := g.publish(ctx, message)
			if err == nil {
				return nil
			}
			// It may have been stored without an answer.
			epoch, number, tailErr := g.readTail(ctx)
			if tailErr != nil || epoch == g.lease.epoch && number == g.number {
				return tailErr
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) chunkSize() int { return int(min(c.conn.MaxPayload()/2, 512<<10)) }

// Position returns where the log ends.
func (g *Log) Position() uint64 { return g.sequence }

func (g *Log) base() record {
	g.lease.mu.Lock()
	defer g.lease.mu.Unlock()
	return g.lease.record
}

// HasSnapshot reports whether Download has anything to give.
func (g *Log) HasSnapshot() bool { return g.base().Snapshot != "" }

// Download copies the latest snapshot.
func (g *Log) Download(ctx context.Context, to io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stalled := time.AfterFunc(transferTimeout, cancel)
	defer stalled.Stop()
	// Without a deadline of its own, the client gives the whole transfer a few seconds.
	ctx, expire := context.WithTimeout(ctx, time.Hour)
	defer expire()
	name := g.base().Snapshot
	object, err := g.client.snapshots.Get(ctx, name)
	if err == nil {
		defer func() { _ = object.Close() }() // only read
		_, err = io.Copy(io.MultiWriter(to, progress{stalled}), object)
	}
	if err != nil {
		return fmt.Errorf("cannot read snapshot %s of bucket %s: %w", name, snapshotBucket, err)
	}
	return nil
}

// progress puts off a timer at each write.
type progress struct{ stalled *time.Timer }

func (p progress) Write(data []byte) (int, error) {
	p.stalled.Reset(transferTimeout)
	return len(data), nil
}

// Replay visits the whole entries that follow the snapshot, in order. It asks
// the leader for one message at a time, since a consumer can be placed on a
// server that has just died.
func (g *Log) Replay(ctx context.Context, visit func(entry []byte) error) error {
	if g.base().Includes >= g.sequence {
		return fmt.Errorf("stream %s is older than the shard's snapshot; restore the cluster's streams from one backup", logStream)
	}
	var entry []byte
	for at := g.base().Includes; at < g.sequence; {
		var message *jetstream.RawStreamMsg
		err := retry(ctx, func() (err error) {
			ctx, cancel := context.WithTimeout(ctx, requestTimeout)
			defer cancel()
			message, err = g.client.log.GetMsg(ctx, at+1, jetstream.WithGetMsgSubject(g.subject))
			return err
		})
		if err != nil {
			return fmt.Errorf("cannot read stream %s: %w", logStream, err)
		}
		if _, _, err := parseStamp(message.Header); err != nil {
			return err
		} else if message.Header.Get(afterHeader) != strconv.FormatUint(at, 10) {
			return fmt.Errorf("stream %s has lost messages after %d; restore the cluster's streams from a backup", logStream, at)
		}
		if at = message.Sequence; message.Header.Get(firstHeader) == "true" {
			entry = nil
		}
		if entry = append(entry, message.Data...); message.Header.Get(lastHeader) == "true" {
			if err := visit(entry); err != nil {
				return err
			}
		}
	}
	return nil
}

// Upload stores a snapshot that nothing points to yet, and returns its name.
// The position is that of the log which it includes.
func (c *Client) Upload(ctx context.Context, shard Shard, position uint64, content io.Reader) (name string, err error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	name = fmt.Sprintf("%s/%020d/%s", shard.token(), position, c.ID)
	_, err = c.snapshots.Put(ctx, jetstream.ObjectMeta{Name: name, Description: string(shard)}, content)
	return name, err
}

// Compact replaces the snapshot, and the log up to a position, with a newer snapshot.
func (g *Log) Compact(ctx context.Context, position uint64, content io.Reader) error {
	if position <= g.base().Includes {
		return nil // The object in force must not be written again.
	}
	shard := g.lease.shard
	name, err := g.client.Upload(ctx, shard, position, content)
	if err != nil {
		return err
	}
	err = retry(ctx, func() error {
		return g.lease.update(ctx, func(r *record) { r.Snapshot, r.Includes = name, position })
	})
	if err != nil {
		return err
	}
	// No owner, present or future, needs what is older. The message at the position stays, as the fence.
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
	defer cancel()
	purgeErr := g.client.log.Purge(ctx, jetstream.WithPurgeSubject(g.subject), jetstream.WithPurgeSequence(position))
	objects, err := g.client.snapshots.List(ctx)
	for _, object := range objects {
		if strings.HasPrefix(object.Name, shard.token()+"/") && object.Name < name {
			err = errors.Join(err, g.client.snapshots.Delete(ctx, object.Name))
		}
	}
	return errors.Join(purgeErr, err)
}
