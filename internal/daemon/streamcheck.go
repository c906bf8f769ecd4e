package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
)

const (
	// askTimeout bounds one question to NATS, which is lost for good if it was sent during an election.
	askTimeout = 2 * time.Second
	// The sizes in bytes of a reading with its time, and of a short alert.
	smallReading, smallAlert = 48, 512
)

// requiredStreams returns those of every daemon.
func requiredStreams() []*health.Stream {
	const prefix = subject.ObservationPrefix
	return []*health.Stream{
		{Name: ingest.StreamName, Subjects: prefix + ">", Examples: []string{prefix + "station", prefix + "station.variable"}, SmallMessage: smallReading},
		{Name: delivery.StreamName, Subjects: delivery.Subjects, Examples: []string{"gauge.alerts.critical.station"}, SmallMessage: smallAlert, MadeOnDemand: true},
	}
}

// streamsHealth is what the latest check of the streams found.
type streamsHealth struct {
	asking  health.Step
	refusal atomic.Pointer[error]
	// serverFailure is why the embedded server cannot store.
	serverFailure atomic.Pointer[error]
	// created is when the stream of readings was, once that is known.
	created atomic.Pointer[time.Time]
	// replicated says that it has more than one copy.
	replicated atomic.Bool
}

func (s *streamsHealth) stallAfter() time.Duration {
	if s.replicated.Load() {
		return health.FailoverAllowance
	}
	return health.StallAfter
}

// StallAfter returns how long a step that needs NATS may go without progress.
func (h *Host) StallAfter() time.Duration { return h.streams.stallAfter() }

func (s *streamsHealth) condition() health.Condition {
	return health.Join(
		health.NotReady(health.StreamsFail, load(&s.serverFailure)),
		health.NotReady(health.StreamsFail, s.asking.Stalled(s.stallAfter())),
		health.NotReady(health.StreamsFail, load(&s.refusal)),
	)
}

func load(stored *atomic.Pointer[error]) error {
	if err := stored.Load(); err != nil {
		return *err
	}
	return nil
}

// checkStreams asks each stream's leader whether it would store a message, and measures the backlog.
func (h *Host) checkStreams(ctx context.Context, streams []*health.Stream) {
	h.streams.asking.Begin()
	js, err := jetstream.New(h.Conn, jetstream.WithDefaultTimeout(askTimeout))
	if err != nil {
		h.streams.asking.Fail(err)
		return
	}
	var cursors []ingest.Cursor // taken before the stream is asked, so that none is ahead of it
	for _, p := range h.runningPipelines() {
		cursors = append(cursors, p.Cursor())
	}
	account, _ := js.AccountInfo(ctx) // the streams may work without the server that answers this
	var refusal error
	for _, required := range streams {
		stream, err := askLeader(ctx, js, required.Name)
		if required.MadeOnDemand && errors.Is(err, jetstream.ErrStreamNotFound) {
			continue
		} else if err != nil {
			h.streams.asking.Fail(err)
			return // and what was last known of a refusal stands
		}
		refusal = cmp.Or(refusal, required.Refusal(stream.CachedInfo(), account))
		if required.Name == ingest.StreamName {
			h.streams.created.Store(&stream.CachedInfo().Created)
			h.streams.replicated.Store(stream.CachedInfo().Config.Replicas > 1)
			h.backlog.measure(ctx, stream, cursors)
		}
	}
	h.streams.refusal.Store(&refusal)
	h.streams.asking.Done()
}

// askLeader fails unless the stream has one. Without a leader, another replica may answer.
func askLeader(ctx context.Context, js jetstream.JetStream, name string) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, name)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("NATS does not answer for stream %s; check the servers that hold it", name)
	case err != nil:
		return nil, fmt.Errorf("cannot open stream %s: %w", name, err)
	}
	if info := stream.CachedInfo(); info.Config.Replicas > 1 && info.Cluster != nil && info.Cluster.Leader == "" {
		return nil, fmt.Errorf("stream %s has no leader; more than half of the NATS servers that hold it must be up", name)
	}
	return stream, nil
}
