package web

import (
	"encoding/json"
	"net/http"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

// A Reader answers the routes that only read. An error gives 500, unless it is a StatusError.
type Reader interface {
	// Status may leave out the version, the time and the readiness, which Handler fills in.
	Status(Call) (Status, error)
	Stations(Call) ([]Station, error)
	Series(Call) ([]Series, error)
	Groups(Call) ([]Group, error)
	Alerts(Call) ([]json.RawMessage, error)
	Alert(Call) (json.RawMessage, error)
}

// Inspect calls read with the engine, or says why it cannot. Readings wait
// meanwhile, so read copies a bounded amount and returns.
type Inspect func(read func(*engine.Engine)) error

// A LocalReader is the Reader of one engine and its state file. It is safe for concurrent use.
type LocalReader struct {
	store  *state.Store
	engine Inspect

	mu      sync.Mutex
	latest  *Overview
	expires time.Time
}

// NewLocalReader reads nothing until it is asked.
func NewLocalReader(store *state.Store, inspect Inspect) *LocalReader {
	return &LocalReader{store: store, engine: inspect}
}

func (r *LocalReader) inspect(read func(*engine.Engine)) error {
	if err := r.engine(read); err != nil {
		return StatusError{err, http.StatusServiceUnavailable}
	}
	return nil
}
