// Package backoff spaces out repeated attempts.
package backoff

import (
	"context"
	"errors"
	"time"
)

// A Pause doubles from 100 ms to 5 s. The zero value is ready to use.
type Pause struct{ last time.Duration }

// Wait takes the next pause, and reports false if ctx ended first.
func (p *Pause) Wait(ctx context.Context) bool {
	p.last = min(max(2*p.last, 100*time.Millisecond), 5*time.Second)
	select {
	case <-ctx.Done():
		return false
	case <-time.After(p.last):
		return true
	}
}

// Retry repeats an attempt, each for a limited time, until it succeeds or ctx ends.
func Retry(ctx context.Context, each time.Duration, attempt func(context.Context) error) error {
	for pause := (Pause{}); ; {
		limited, cancel := context.WithTimeout(ctx, each)
		err := attempt(limited)
		if cancel(); err == nil {
			return nil
		} else if !pause.Wait(ctx) {
			return errors.Join(err, ctx.Err())
		}
	}
}
