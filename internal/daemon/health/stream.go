package health

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
)

// leastRoom is the free space, in bytes, below which a stream or an account counts as full.
const leastRoom = 1 << 10

// A Stream is one that a reading or its alert has to be stored in. An idle daemon writes
// to none, and a trial message would reach the subscribers, so the evidence is
// what the stream's leader says of it. A Stream is for one goroutine at a time.
type Stream struct {
	Name string
	// Subjects matches all that is published to it.
	Subjects string
	// Examples are one subject of each form that is published to it.
	Examples []string
	// SmallMessage is the size, in bytes, of a small message for it.
	SmallMessage int32
	// MadeOnDemand says that whoever writes to it creates it if it is missing.
	MadeOnDemand bool

	// taken holds the examples that it has taken at some time. One that was narrower from the start is meant to be.
	taken map[string]bool
}

// Refusal returns why the stream would refuse a message, or nil. The account may be nil.
func (s *Stream) Refusal(info *jetstream.StreamInfo, account *jetstream.AccountInfo) error {
	var cause error
	switch config := &info.Config; {
	case config.Sealed:
		cause = errors.New("is sealed, which cannot be undone; replace it")
	case !s.takesSubjects(config):
		cause = fmt.Errorf("has the subjects %q; give it %s", config.Subjects, s.Subjects)
	case config.MaxMsgSize > 0 && config.MaxMsgSize < s.SmallMessage:
		cause = fmt.Errorf("takes no message over %d bytes; raise its max_msg_size", config.MaxMsgSize)
	case config.Discard == jetstream.DiscardNew && isFull(info):
		cause = errors.New("is full, and refuses new messages; raise its limits, or let it discard old ones")
	case account != nil && isAccountFull(info, account):
		cause = errors.New("is in a NATS account that has used up its storage; raise the account's limit, or lower those of its streams")
	default:
		return nil
	}
	return fmt.Errorf("stream %s %w", s.Name, cause)
}

func (s *Stream) takesSubjects(config *jetstream.StreamConfig) bool {
	if s.taken == nil {
		s.taken = map[string]bool{}
	}
	takes := func(subject string) bool {
		return slices.ContainsFunc(config.Subjects, func(filter string) bool { return server.SubjectsCollide(subject, filter) })
	}
	for _, example := range s.Examples {
		if takes(example) {
			s.taken[example] = true
		} else if s.taken[example] {
			return false
		}
	}
	fedOtherwise := config.Mirror != nil || len(config.Sources) > 0 || config.SubjectTransform != nil
	return fedOtherwise || takes(s.Subjects)
}

func isFull(info *jetstream.StreamInfo) bool {
	config, held := &info.Config, &info.State
	reached := func(used uint64, limit int64) bool { return limit > 0 && used >= uint64(limit) }
	return reached(held.Msgs, config.MaxMsgs) ||
		reached(held.Bytes+roomNeeded(held), config.MaxBytes) ||
		config.DiscardNewPerSubject && reached(held.Msgs/max(held.NumSubjects, 1), config.MaxMsgsPerSubject)
}

// roomNeeded is that for one more message like those held.
func roomNeeded(held *jetstream.StreamState) uint64 {
	return max(leastRoom, held.Bytes/max(held.Msgs, 1))
}

func isAccountFull(info *jetstream.StreamInfo, account *jetstream.AccountInfo) bool {
	replicas := int64(max(info.Config.Replicas, 1))
	tier, tiered := account.Tiers[fmt.Sprint("R", replicas)]
	if !tiered {
		tier = account.Tier
	}
	used, limit := tier.Store, tier.Limits.MaxStore
	if info.Config.Storage == jetstream.MemoryStorage {
		used, limit = tier.Memory, tier.Limits.MaxMemory
	}
	if tiered { // a tier's limit is for one replica, and its use for all
		limit *= replicas
	}
	return limit > 0 && used+uint64(replicas)*roomNeeded(&info.State) > uint64(limit)
}
