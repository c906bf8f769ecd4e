// Package health holds the evidence from which a daemon knows whether a reading sent
// now would be judged, and its alert delivered. Each step on that way shows that it
// is making progress, so a fault is noticed whatever its cause.
package health

import (
	"fmt"
	"sync"
	"time"
)

const (
	// StallAfter is how long a step may go without progress.
	StallAfter = 10 * time.Second
	// FailoverAllowance takes its place where the streams have replicas. When a server dies, NATS
	// needs up to 9 seconds to elect a leader, and may then still place consumers on the dead one.
	FailoverAllowance = 20 * time.Second
)

// A Step is work that is done again and again, and should not take long. The
// zero value is at rest. It is safe for concurrent use.
type Step struct {
	mu      sync.Mutex
	began   time.Time // zero at rest
	failure error     // the latest since then
}

// Begin says that the step has work to do, unless it already had.
func (s *Step) Begin() { s.Fail(nil) }

// Fail is Begin, and gives the reason why the work is not done yet.
func (s *Step) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.began.IsZero() {
		s.began = time.Now()
	}
	if err != nil {
		s.failure = err
	}
}

// Done says that the step has made progress, and puts it at rest.
func (s *Step) Done() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.began, s.failure = time.Time{}, nil
}

// Waiting returns how long the step has gone without progress, and its latest failure in that time, if any.
func (s *Step) Waiting() (time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.began.IsZero() {
		return 0, nil
	}
	return time.Since(s.began), s.failure
}

// Stalled returns the cause if the step has gone without progress for so long, and otherwise nil.
func (s *Step) Stalled(limit time.Duration) error {
	switch waited, failure := s.Waiting(); {
	case waited < limit:
		return nil
	case failure != nil:
		return failure
	default:
		return fmt.Errorf("no progress for %s", waited.Round(time.Second))
	}
}
