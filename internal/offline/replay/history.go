package replay

import (
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// What a report remembers. A bucket takes 56 bytes.
const (
	mostBuckets          = 1 << 20 // shared among all series
	mostBucketsPerSeries = 1024
	leastBuckets         = 8

	mostIncidentsKept     = 50_000
	mostIncidentsPerEntry = 300
)

// An incident is the latest event that fired, and the times of its opening and end.
type incident struct {
	alerts.Event
	raised, ended time.Time // ended is zero while it is open
	lastWord      string    // the summary of the event that ended it
}

// An activity is what happened to one series or group.
type activity struct {
	trace     trace
	readings  int
	flags     [detector.Missing + 1]int
	incidents int
	kept      []*incident // the earliest ones
}

type seriesKey struct{ station, variable string }

// A history gathers what a report shows, in memory that does not grow with the length of the record.
type history struct {
	series      map[seriesKey]*activity
	groups      map[string]*activity
	open        map[string]*incident // by id
	kept        int
	bucketLimit int // for each series
	first, last time.Time
}

func newHistory() *history {
	return &history{series: map[seriesKey]*activity{}, groups: map[string]*activity{}, open: map[string]*incident{}, bucketLimit: mostBucketsPerSeries}
}

func (h *history) add(result *engine.Result) {
	for i := range result.Grades {
		g := &result.Grades[i]
		s := h.ofSeries(seriesKey{g.Reading.Station, g.Reading.Variable})
		s.readings++
		s.flags[g.Flag]++
		s.trace.add(g, h.bucketLimit)
		if h.first.IsZero() || g.Reading.Time.Before(h.first) {
			h.first = g.Reading.Time
		}
		if g.Reading.Time.After(h.last) {
			h.last = g.Reading.Time
		}
	}
	for _, event := range result.Events {
		switch known := h.open[event.ID]; {
		case known == nil && event.State == alerts.Firing:
			h.begin(event)
		case known == nil:
		case event.State == alerts.Firing:
			known.Event = event
		default:
			known.ended, known.Ending, known.lastWord = event.Time, event.Ending, event.Summary
			known.Onset = event.Onset // late readings may have moved it back
			delete(h.open, event.ID)
		}
	}
}

// begin files an incident under its group, or else under each of its series.
func (h *history) begin(event alerts.Event) {
	in := &incident{Event: event, raised: event.Time}
	h.open[event.ID] = in
	file := func(s *activity) {
		if s.incidents++; len(s.kept) < mostIncidentsPerEntry && h.kept < mostIncidentsKept {
			s.kept = append(s.kept, in)
			h.kept++
		}
	}
	if event.Group != "" {
		file(h.ofGroup(event.Group))
		return
	}
	for _, name := range event.Series {
		file(h.ofSeries(keyOf(name)))
	}
}

func keyOf(name string) seriesKey {
	station, variable, _ := strings.Cut(name, "/")
	return seriesKey{station, variable}
}

func (h *history) ofGroup(name string) *activity {
	if h.groups[name] == nil {
		h.groups[name] = new(activity)
	}
	return h.groups[name]
}

// ofSeries makes room for a new series by thinning the others.
func (h *history) ofSeries(key seriesKey) *activity {
	if s := h.series[key]; s != nil {
		return s
	}
	h.series[key] = new(activity)
	if len(h.series)*h.bucketLimit > mostBuckets && h.bucketLimit > leastBuckets {
		h.bucketLimit /= 2
		for _, s := range h.series {
			s.trace.coarsen(h.bucketLimit)
		}
	}
	return h.series[key]
}
