// Package api answers the HTTP routes for a whole cluster. A node puts each request
// to the owners of the shards that it concerns, and joins their answers.
package api

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// takeoverTimeout is how long a request waits for a shard that is between owners.
const takeoverTimeout = 15 * time.Second

// A Directory says which shards there are, and how to ask them.
type Directory struct {
	Client  *coord.Client
	Layout  coord.Layout
	Shards  []coord.Shard
	Config  *config.Config // this node's
	Warning string         // for the top of the page
}

// Routes are the web.Reader and the web.Control of a whole cluster. They are safe for concurrent use.
type Routes struct {
	directory func() (Directory, error)

	mu      sync.Mutex
	latest  *web.Overview
	expires time.Time
}

// New returns routes that call directory at each request.
func New(directory func() (Directory, error)) *Routes { return &Routes{directory: directory} }

// A selector picks the shards that a request concerns.
type selector func(Directory, coord.Shard) bool

func everyShard(Directory, coord.Shard) bool { return true }

func everyGroup(_ Directory, shard coord.Shard) bool {
	_, isGroup := shard.Group()
	return isGroup
}

func partitionOf(station string) selector {
	return func(d Directory, shard coord.Shard) bool {
		return shard == coord.Partition(d.Layout.PartitionOf(station))
	}
}

// An answer is one shard's. Its error is a web.StatusError.
type answer[T any] struct {
	shard coord.Shard
	body  T
	err   error
}

// ask puts a request to the selected shards at once.
func ask[T any](ctx context.Context, r *Routes, selected selector, method, target string, body any) []answer[T] {
	directory, directoryErr := r.directory()
	data, err := json.Marshal(body)
	if err := cmp.Or(directoryErr, err); err != nil {
		return []answer[T]{{err: web.StatusError{Err: err, Status: http.StatusServiceUnavailable}}}
	}
	ctx, cancel := context.WithTimeout(ctx, takeoverTimeout)
	defer cancel()
	shards := slices.DeleteFunc(slices.Clone(directory.Shards), func(s coord.Shard) bool { return !selected(directory, s) })
	answers := make([]answer[T], len(shards))
	var asking sync.WaitGroup
	for i, shard := range shards {
		asking.Go(func() {
			a := &answers[i]
			status, text, err := directory.Client.Ask(ctx, shard, method, target, data)
			var explained struct{ Error string }
			if a.shard = shard; err != nil {
				status = http.StatusServiceUnavailable
			} else if status < http.StatusMultipleChoices {
				status, err = http.StatusBadGateway, json.Unmarshal(text, &a.body)
			} else if err = json.Unmarshal(text, &explained); err == nil {
				err = errors.New(explained.Error)
			}
			if err != nil {
				a.err = web.StatusError{Err: err, Status: status}
			}
		})
	}
	asking.Wait()
	return answers
}

// bodies returns what the shards said. That one lacks the thing is an error only if all do.
func bodies[T any](answers []answer[T]) (found []T, err error) {
	for _, a := range answers {
		switch known, _ := errors.AsType[web.StatusError](a.err); {
		case a.err == nil:
			found = append(found, a.body)
		case known.Status == http.StatusNotFound:
			err = a.err
		default:
			return nil, a.err
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	return nil, err
}

func get[T any](ctx context.Context, r *Routes, selected selector, target string) ([]T, error) {
	return bodies(ask[T](ctx, r, selected, http.MethodGet, target, nil))
}
