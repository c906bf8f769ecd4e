package replay

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

// mostRows bounds each table in a summary, and mostNames each list within a line.
const mostRows, mostNames = 30, 10

// A Summary is what a replay found.
type Summary struct {
	engine    *engine.Engine
	counts    [engine.Rejected + 1]int
	retracted int
	reasons   map[string]*reason
	kinds     map[detector.Kind]int
	endings   map[alerts.Ending]int
	open      map[string]bool // by id, so that an escalation is not counted again
}

// reason gathers the readings that were left out for one cause.
type reason struct {
	count int
	first detector.Reading
}

func newSummary(e *engine.Engine) *Summary {
	return &Summary{engine: e, reasons: map[string]*reason{}, kinds: map[detector.Kind]int{}, endings: map[alerts.Ending]int{}, open: map[string]bool{}}
}

func (s *Summary) add(result *engine.Result) {
	for outcome, count := range result.Counts {
		s.counts[outcome] += count
	}
	for _, rejection := range result.Rejections {
		if s.reasons[rejection.Reason] == nil {
			s.reasons[rejection.Reason] = &reason{first: rejection.Reading}
		}
		s.reasons[rejection.Reason].count++
		if rejection.Retracted {
			s.retracted++
		}
	}
	for _, event := range result.Events {
		if event.State == alerts.Resolved {
			delete(s.open, event.ID)
			s.endings[event.Ending]++
		} else if !s.open[event.ID] {
			s.open[event.ID] = true
			s.kinds[event.Kind]++
		}
	}
}

// Print writes the summary for a person, in a bounded number of lines.
func (s *Summary) Print(w io.Writer) error {
	var text strings.Builder
	s.printTotals(&text)
	var series, groups []rate
	for _, station := range s.engine.Stations() {
		for _, one := range s.engine.Series(station) {
			series = append(series, rate{station + "/" + one.Variable, one.Watched, one.Budget, one.Alerts, one.Learning})
		}
	}
	for _, g := range s.engine.Groups() {
		groups = append(groups, rate{g.Name, g.Watched, g.Budget, g.Alerts, g.Learning})
	}
	err := cmp.Or(printRates(&text, "SERIES", series), printRates(&text, "GROUP", groups))
	if err == nil {
		_, err = io.WriteString(w, text.String())
	}
	return err
}

func (s *Summary) printTotals(w io.Writer) {
	s.printReadings(w)
	totals := s.engine.Totals()
	fmt.Fprintf(w, "Series:    %d at %s; %d still learning\n", totals.Series, wording.Count(totals.Stations, "station"), totals.Learning)
	s.printIncidents(w)
	s.printUnused(w)
}

func (s *Summary) printReadings(w io.Writer) {
	c := s.counts
	fmt.Fprintf(w, "Readings:  %d accepted, %d duplicate, %d late, %d rejected\n",
		c[engine.Accepted]-s.retracted, c[engine.Duplicate]+c[engine.Conflict], c[engine.Late], c[engine.Rejected]+s.retracted)
	if c[engine.Conflict] > 0 {
		fmt.Fprintf(w, "           %d of the duplicates had another value; the first value stands\n", c[engine.Conflict])
	}
	for _, text := range slices.Sorted(maps.Keys(s.reasons)) {
		r := s.reasons[text]
		fmt.Fprintf(w, "           %d not used, such as %s/%s at %s: %s\n", r.count, r.first.Station, r.first.Variable, r.first.Time.Format(time.RFC3339), text)
	}
}

func (s *Summary) printIncidents(w io.Writer) {
	total, kinds := 0, []string{}
	for _, kind := range slices.Sorted(maps.Keys(s.kinds)) {
		total += s.kinds[kind]
		kinds = append(kinds, fmt.Sprintf("%d %s", s.kinds[kind], kind))
	}
	if total == 0 {
		fmt.Fprintln(w, "Incidents: 0")
		return
	}
	fmt.Fprintf(w, "Incidents: %d (%s); %d still open\n", total, strings.Join(kinds, ", "), len(s.open))
	if learned, closed := s.endings[alerts.Learned], s.endings[alerts.Closed]; learned+closed > 0 {
		fmt.Fprintf(w, "           %d ended without a recovery: %d learned as the new level, %d closed\n", learned+closed, learned, closed)
	}
}

// printUnused points at names in the config that are probably misspelt.
func (s *Summary) printUnused(w io.Writer) {
	openings := map[string]string{
		config.KindSeries:      "no series matches",
		config.KindMaintenance: "no series is covered by the maintenance of",
		config.KindGroup:       "these members of groups had no readings:",
		config.KindWhile:       "limits depend on these series, which had no readings:",
		config.KindWatershed:   "these weather series of models had no readings:",
	}
	names := map[string][]string{}
	for i, u := range s.engine.Config().Unmatched(s.engine.Names(), nil) {
		switch {
		case u.Partly && i < mostRows:
			fmt.Fprintf(w, "Config:    %s\n", u)
		case u.Near != "" && i < mostRows:
			fmt.Fprintf(w, "Config:    %s %s%s\n", openings[u.Kind], u.Name, config.DidYouMean(u.Near))
		case !u.Partly:
			names[u.Kind] = append(names[u.Kind], u.Name)
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(names)) {
		fmt.Fprintf(w, "Config:    %s %s\n", openings[kind], wording.List(names[kind], mostNames, " "))
	}
}

// A rate is the alerts of one series or group against its budget.
type rate struct {
	name            string
	watched, budget time.Duration
	alerts          int
	learning        bool
}

// allowed is the number of needless alerts that the budget allows in the time watched.
func (r rate) allowed() float64 {
	if r.budget <= 0 {
		return 0
	}
	return float64(r.watched) / float64(r.budget)
}

// interval is the mean time between alerts.
func (r rate) interval() string {
	if r.alerts == 0 {
		return "-"
	}
	return roughly(r.watched / time.Duration(r.alerts))
}

// printRates lists rates by name or, when there are too many, those furthest over their budgets.
func printRates(w io.Writer, title string, rates []rate) error {
	if len(rates) == 0 {
		return nil
	}
	left := len(rates) - mostRows
	if left > 0 {
		slices.SortStableFunc(rates, func(a, b rate) int {
			return cmp.Compare(float64(b.alerts)-b.allowed(), float64(a.alerts)-a.allowed())
		})
		rates = rates[:mostRows]
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "\n%s\tWATCHED\tALERTS\tONE IN\tBUDGET: ONE IN\n", title)
	for _, r := range rates {
		note := ""
		if r.learning {
			note = " (learning)"
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s%s\n", r.name, roughly(r.watched), r.alerts, r.interval(), roughly(r.budget), note)
	}
	if left > 0 {
		fmt.Fprintf(table, "These are the furthest over their budgets; %d more are not shown.\n", left)
	}
	return table.Flush()
}

// roughly writes a span to about three digits, in the config's units.
func roughly(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d <= 0:
		return "-"
	case d >= 365*day:
		return fmt.Sprintf("%.3gy", d.Hours()/24/365)
	case d >= day:
		return fmt.Sprintf("%.3gd", d.Hours()/24)
	case d >= time.Hour:
		return fmt.Sprintf("%.3gh", d.Hours())
	case d >= time.Minute:
		return fmt.Sprintf("%.3gm", d.Minutes())
	}
	return fmt.Sprintf("%.3gs", d.Seconds())
}
