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
)

// A StatusError is an error with an HTTP status of its own.
type StatusError struct {
	Err    error
	Status int
}

func (e StatusError) Error() string { return e.Err.Error() }

func badQuery(format string, args ...any) error {
	return StatusError{fmt.Errorf(format, args...), http.StatusBadRequest}
}

func noSuch(format string, args ...any) error {
	return StatusError{fmt.Errorf(format, args...), http.StatusNotFound}
}

// A Call is one request to a route that only reads.
type Call struct {
	Request    *http.Request
	Parameters url.Values
	header     http.Header // of the response
}

// Query serves what answer returns as JSON.
func Query[T any](answer func(Call) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		parameters, err := url.ParseQuery(request.URL.RawQuery)
		if err != nil {
			writeError(w, http.StatusBadRequest, fmt.Errorf("%w; percent-encode each parameter", err))
			return
		}
		body, err := answer(Call{request, parameters, w.Header()})
		if known, ok := errors.AsType[StatusError](err); ok {
			writeError(w, known.Status, err)
		} else if err != nil {
			writeError(w, http.StatusInternalServerError, err)
		} else {
			writeJSON(w, http.StatusOK, body)
		}
	})
}

// choice returns a parameter that is empty or one of the allowed words.
func (c Call) choice(name string, allowed ...string) (string, error) {
	value := c.Parameters.Get(name)
	if value != "" && !slices.Contains(allowed, value) {
		return "", badQuery("%s is %q; it must be %s", name, value, strings.Join(allowed, " or "))
	}
	return value, nil
}

func (c Call) limit(unset, most int) (int, error) {
	if !c.Parameters.Has("limit") {
		return unset, nil
	}
	limit, err := strconv.Atoi(c.Parameters.Get("limit"))
	if err != nil || limit < 1 || limit > most {
		return 0, badQuery("limit is %q; it must be a whole number from 1 to %d", c.Parameters.Get("limit"), most)
	}
	return limit, nil
}

// LinkNext points to the same query with another cursor.
func (c Call) LinkNext(name, cursor string) {
	c.Parameters.Set(name, cursor)
	c.header.Set("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, c.Request.URL.Path, c.Parameters.Encode()))
}

// PageByName returns the page that the call asks for, of items sorted by name.
func PageByName[T any](c Call, items []T, name func(T) string) ([]T, error) {
	limit, err := c.limit(100, 1000)
	if err != nil {
		return nil, err
	}
	c.header.Set("X-Total-Count", strconv.Itoa(len(items)))
	start, found := slices.BinarySearchFunc(items, c.Parameters.Get("after"), func(item T, after string) int {
		return strings.Compare(name(item), after)
	})
	if found {
		start++
	}
	if items = items[start:]; len(items) > limit {
		items = items[:limit]
		c.LinkNext("after", name(items[limit-1]))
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
