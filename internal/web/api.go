package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// A queryError is an error with a status of its own. Any other gives 500.
type queryError struct {
	error
	status int
}

func badQuery(format string, args ...any) error {
	return queryError{fmt.Errorf(format, args...), http.StatusBadRequest}
}

func noSuch(format string, args ...any) error {
	return queryError{fmt.Errorf(format, args...), http.StatusNotFound}
}

// A call is one request to a route that only reads.
type call struct {
	request    *http.Request
	parameters url.Values
	header     http.Header // of the response
}

// query serves what answer returns as JSON.
func query[T any](answer func(call) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		parameters, err := url.ParseQuery(request.URL.RawQuery)
		if err != nil {
			writeError(w, http.StatusBadRequest, fmt.Errorf("%w; percent-encode each parameter", err))
			return
		}
		body, err := answer(call{request, parameters, w.Header()})
		if known, ok := errors.AsType[queryError](err); ok {
			writeError(w, known.status, err)
		} else if err != nil {
			writeError(w, http.StatusInternalServerError, err)
		} else {
			writeJSON(w, http.StatusOK, body)
		}
	})
}

func (r routes) inspect(read func(*engine.Engine)) error {
	if err := r.Inspect(read); err != nil {
		return queryError{err, http.StatusServiceUnavailable}
	}
	return nil
}

// choice returns a parameter that is empty or one of the allowed words.
func (c call) choice(name string, allowed ...string) (string, error) {
	value := c.parameters.Get(name)
	if value != "" && !slices.Contains(allowed, value) {
		return "", badQuery("%s is %q; it must be %s", name, value, strings.Join(allowed, " or "))
	}
	return value, nil
}

func (c call) limit(unset, most int) (int, error) {
	if !c.parameters.Has("limit") {
		return unset, nil
	}
	limit, err := strconv.Atoi(c.parameters.Get("limit"))
	if err != nil || limit < 1 || limit > most {
		return 0, badQuery("limit is %q; it must be a whole number from 1 to %d", c.parameters.Get("limit"), most)
	}
	return limit, nil
}

// linkNext points to the same query with another cursor.
func (c call) linkNext(name, cursor string) {
	c.parameters.Set(name, cursor)
	c.header.Set("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, c.request.URL.Path, c.parameters.Encode()))
}

// pageByName returns the page that the call asks for, of items sorted by name.
func pageByName[T any](c call, items []T, name func(T) string) ([]T, error) {
	limit, err := c.limit(100, 1000)
	if err != nil {
		return nil, err
	}
	c.header.Set("X-Total-Count", strconv.Itoa(len(items)))
	start, found := slices.BinarySearchFunc(items, c.parameters.Get("after"), func(item T, after string) int {
		return strings.Compare(name(item), after)
	})
	if found {
		start++
	}
	if items = items[start:]; len(items) > limit {
		items = items[:limit]
		c.linkNext("after", name(items[limit-1]))
	}
	return append([]T{}, items...), nil // never null
}

func writeError(w http.ResponseWriter, status int, err error) {
	writeJSON(w, status, map[string]string{"error": err.Error()})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // it fails only when the client has gone
}
