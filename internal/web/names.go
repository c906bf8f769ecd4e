package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

const (
	// MaxUnmatched bounds Status.Unmatched, and the near matches that are logged at one time.
	MaxUnmatched = 50
	// Watch pauses for checkPause times as long as a check took, within these bounds.
	checkPause, shortestCheckPause, longestCheckPause = 100, 2 * time.Second, time.Minute
)

// Known holds the names that have reported, and the settings that should match them.
type Known struct {
	Series  config.Names    `json:"series"`
	Windows []config.Window `json:"windows"` // those that are not in the config
	Config  *config.Config  `json:"-"`
}

// Known serves a NameCheck.
func (r *LocalReader) Known(context.Context) (known Known, err error) {
	err = r.inspect(func(e *engine.Engine) { known = Known{e.Names(), e.AddedWindows(), e.Config()} })
	return known, err
}

// A NameCheck finds the names in settings and requests that match no series, and what was
// probably meant by them. It is safe for concurrent use. A nil one finds nothing.
type NameCheck struct {
	known func(context.Context) (Known, error)
	log   *slog.Logger

	mu          sync.Mutex
	latest      []config.Unmatched
	expires     time.Time
	logged      map[config.Unmatched]bool
	loggedUnder *config.Config // a reload has them logged again
}

// NewNameCheck reads nothing until it is asked.
func NewNameCheck(known func(context.Context) (Known, error), log *slog.Logger) *NameCheck {
	return &NameCheck{known: known, log: log}
}

// Watch logs near matches as they arise, until ctx ends. A series may first report long after the config was read.
func (n *NameCheck) Watch(ctx context.Context) {
	for pause := shortestCheckPause; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		start := time.Now()
		n.unmatched(ctx, false)
		pause = min(max(checkPause*time.Since(start), shortestCheckPause), longestCheckPause)
	}
}

// unmatched returns nothing while some names cannot be had. With reuse, it may return a recent answer and keeps its own for others.
func (n *NameCheck) unmatched(ctx context.Context, reuse bool) []config.Unmatched {
	start := time.Now()
	n.mu.Lock()
	latest, fresh := n.latest, start.Before(n.expires)
	n.mu.Unlock()
	if reuse && fresh {
		return latest
	}
	known, err := n.known(ctx)
	if err != nil {
		return nil
	}
	began := time.Now()
	windows := slices.DeleteFunc(slices.Clone(known.Windows), func(w config.Window) bool { return w.End.Before(began) })
	all := known.Config.Unmatched(known.Series, windows)
	n.mu.Lock()
	defer n.mu.Unlock()
	if reuse {
		n.latest, n.expires = all, time.Now().Add(min(OverviewLifetime(time.Since(start)), time.Duration(len(known.Series)+len(all))*time.Millisecond))
	}
	n.logNew(all, known.Config)
	return all
}

// logNew logs those of the first near matches that the previous check under this config did not find.
func (n *NameCheck) logNew(all []config.Unmatched, under *config.Config) {
	before := n.logged
	if n.logged = map[config.Unmatched]bool{}; under != n.loggedUnder {
		before, n.loggedUnder = nil, under
	}
	for _, u := range all[:min(len(all), MaxUnmatched)] {
		if n.logged[u] = true; u.Near != "" && !before[u] {
			n.log.Warn("a name in the settings does not match a series whose name is near it; correct it if that one was meant", "kind", u.Kind, "name", u.Name, "near", u.Near)
		}
	}
}

// addTo puts in a status what matches nothing.
func (n *NameCheck) addTo(ctx context.Context, status *Status) {
	if n != nil {
		all := n.unmatched(ctx, true)
		status.Unmatched, status.UnmatchedCount = all[:min(len(all), MaxUnmatched)], len(all)
	}
}

// warning returns what to tell someone who has added a window that covers no series so far, or "".
func (n *NameCheck) warning(ctx context.Context, w config.Window) string {
	if n == nil {
		return ""
	}
	known, err := n.known(ctx)
	if err != nil || known.Series.Has(w.Station, w.Variable) {
		return ""
	}
	u := config.Unmatched{Kind: config.KindMaintenance, Name: w.Subject(), Near: known.Series.Near(w.Station, w.Variable)}
	n.log.Warn("a new maintenance window covers no series so far", "id", w.ID, "name", u.Name, "near", u.Near)
	return u.String()
}

// suggest adds the near match to an error that says that a group, or else a station or series, is unknown.
func (n *NameCheck) suggest(ctx context.Context, err error, station, variable, group string) error {
	status, _ := errors.AsType[StatusError](err)
	if n == nil || status.Status != http.StatusNotFound && !errors.Is(err, engine.ErrUnknown) {
		return err
	}
	known, knownErr := n.known(ctx)
	if knownErr != nil {
		return err
	}
	var near string
	if group != "" {
		near = known.Config.NearGroup(group)
	} else {
		near = known.Series.Near(station, variable)
	}
	if err = fmt.Errorf("%w%s", err, config.DidYouMean(near)); status.Err != nil {
		return StatusError{err, status.Status}
	}
	return err
}

func (o Options) series(c Call) ([]Series, error) {
	page, err := o.Reader.Series(c)
	return page, o.Names.suggest(c.Request.Context(), err, c.Parameters.Get("station"), c.Parameters.Get("variable"), "")
}

func (o Options) groups(c Call) ([]Group, error) {
	page, err := o.Reader.Groups(c)
	return page, o.Names.suggest(c.Request.Context(), err, "", "", c.Parameters.Get("name"))
}
