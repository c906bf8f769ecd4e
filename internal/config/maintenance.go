package config

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"
)

// A Window is a span of observation time in which a station, or one of its
// series, is being worked on. It includes Start and not End.
type Window struct {
	ID       string    `json:"id"`
	Station  string    `json:"station"`
	Variable string    `json:"variable,omitempty"` // empty for the whole station
	Start    time.Time `json:"start"`
	End      time.Time `json:"end"`
	By       string    `json:"by,omitempty"`
	Comment  string    `json:"comment,omitempty"`
	Source   string    `json:"source"` // FromFile or FromAPI
}

// The sources of a window.
const (
	FromFile = "config"
	FromAPI  = "api"
)

// Checked returns the window with its times in UTC and its ID, or what is wrong
// with it. The ID depends only on what the window covers and on its source, so
// a request that is sent twice makes one window.
func (w Window) Checked() (Window, error) {
	w.Station, w.Variable = strings.TrimSpace(w.Station), strings.TrimSpace(w.Variable)
	w.Start, w.End = w.Start.UTC().Truncate(time.Microsecond), w.End.UTC().Truncate(time.Microsecond)
	switch {
	case w.Station == "":
		return w, errors.New("station is missing; say which one is being worked on")
	case w.Station == "*" || w.Variable == "*":
		return w, errors.New("a window takes names, not patterns; name one station, and leave out the variable to cover all of its series")
	case len(w.Station) > longestName || len(w.Variable) > longestName:
		return w, fmt.Errorf("a station or variable has at most %d bytes", longestName)
	case w.Start.Year() < 1 || w.End.Year() > 9999:
		return w, errors.New("a window must lie between the years 1 and 9999")
	case !w.End.After(w.Start):
		return w, fmt.Errorf("the end (%s) must be after the start (%s)", w.End.Format(time.RFC3339), w.Start.Format(time.RFC3339))
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %d %d", w.Source, w.Station, w.Variable, w.Start.UnixMicro(), w.End.UnixMicro()))
	w.ID = hex.EncodeToString(sum[:6])
	return w, nil
}

// Subject names what the window covers: a station, or station/variable.
func (w Window) Subject() string {
	if w.Variable == "" {
		return w.Station
	}
	return w.Station + "/" + w.Variable
}

// ParseTime reads a time with its offset from UTC: RFC 3339, in which the
// seconds may be left out and a space may stand for the T.
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a time with an offset; write it as in 2025-06-01T08:00:00Z or 2025-06-01T08:00-07:00", text)
}

func (n node) time() time.Time {
	text, ok := n.text("a time such as 2025-06-01T08:00:00Z")
	if !ok {
		return time.Time{}
	}
	t, err := ParseTime(text)
	if err != nil {
		n.failf("%v", err)
	}
	return t
}

func parseWindow(entry node) Window {
	before := len(entry.source.problems)
	fields := entry.fields("station", "variable", "start", "end", "duration", "comment")
	w := Window{Source: FromFile}
	for key, into := range map[string]*string{"station": &w.Station, "variable": &w.Variable, "comment": &w.Comment} {
		if n, ok := fields[key]; ok {
			*into, _ = n.text("text")
		}
	}
	if n, ok := fields["start"]; ok {
		w.Start = n.time()
	} else {
		entry.failf("start is missing; say when the work begins, as in start: 2025-06-01T08:00:00Z")
	}
	switch end, duration := fields["end"], fields["duration"]; {
	case (end.Node == nil) == (duration.Node == nil):
		entry.failf("give either end or duration")
	case end.Node != nil:
		w.End = end.time()
	default:
		w.End = w.Start.Add(duration.duration())
	}
	w, err := w.Checked()
	if err != nil && len(entry.source.problems) == before {
		entry.failf("%v", err)
	}
	return w
}

func (w Window) settings() []setting {
	return []setting{{key: "start", shown: w.Start.Format(time.RFC3339)}, {key: "end", shown: w.End.Format(time.RFC3339)}}
}
