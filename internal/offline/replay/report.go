package replay

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

// What a report shows of its series, and again of its groups.
const (
	mostListed            = 2000
	mostPlotted           = 200
	mostIncidentsShown    = 5000
	mostIncidentsUnfolded = 5
	mostTargetsPlotted    = 3
)

// An entry is a series or a group, as a report shows it.
type entry struct {
	rate
	*activity
	title   string
	cells   []string // in the overview, between the name and the incidents
	section func() plot.Section
}

// writeReport writes one HTML page that loads nothing else.
func (h *history) writeReport(w io.Writer, summary *Summary) error {
	var totals strings.Builder
	summary.printTotals(&totals)
	opening := plot.Section{Text: []string{"There were no readings to replay."}}
	if len(h.series) > 0 {
		opening.Text = []string{fmt.Sprintf("What gaugewatch would have raised from %s to %s. All times are UTC.", formatTime(h.first), formatTime(h.last))}
	}
	opening.Text = append(opening.Text, strings.Split(strings.TrimSpace(totals.String()), "\n")...)
	page := plot.Report{Title: "gaugewatch replay", Sections: []plot.Section{opening}}

	statuses := map[seriesKey]detector.SeriesStatus{}
	var series, groups []entry
	for _, station := range summary.engine.Stations() {
		for _, status := range summary.engine.Series(station) {
			key := seriesKey{station, status.Variable}
			statuses[key], series = status.SeriesStatus, append(series, h.seriesEntry(key, status.SeriesStatus))
		}
	}
	for _, status := range summary.engine.Groups() {
		groups = append(groups, h.groupEntry(status, statuses))
	}
	addEntries(&page, "groups", []string{"Group", "Targets", "Controls"}, groups)
	addEntries(&page, "series", []string{"Series", "Readings", "Missing", "Suspect", "Failed"}, series)
	if len(series) > 0 {
		page.Sections[0].Notes = []string{
			"The budget is for needless alerts, so a series with real trouble exceeds it. The rate leaves out incidents that are outside the budget, such as limits and info. " +
				"A series that is still learning has thresholds that do not yet rest on its own history.",
			"A shaded stretch is an incident, from its estimated onset to its end. A dot is a flagged reading, which pages nobody. Point at either for details. " +
				"Long records are thinned to the lowest and highest reading of each short stretch, and crowded dots to one; --flags writes them all.",
		}
	}
	return page.Write(w)
}

// addEntries adds a table to the opening section, and a section for each entry. If there are too
// many, those with the most incidents come first.
func addEntries(page *plot.Report, plural string, header []string, entries []entry) {
	if len(entries) == 0 {
		return
	}
	incidents := 0
	for _, s := range entries {
		incidents += len(s.kept)
	}
	if len(entries) > mostPlotted || incidents > mostIncidentsShown {
		slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(b.incidents, a.incidents) })
	}
	table := plot.Table{Header: append(header, "Incidents", "One alert in", "Budget", "Learning"), Linked: true}
	plotted, shown := 0, 0
	for _, s := range entries[:min(len(entries), mostListed)] {
		learning := map[bool]string{true: "still", false: "done"}[s.learning]
		table.Rows = append(table.Rows, slices.Concat([]string{s.title}, s.cells, []string{strconv.Itoa(s.incidents), s.interval(), roughly(s.budget), learning}))
		if plotted < mostPlotted && shown < mostIncidentsShown {
			page.Sections = append(page.Sections, s.describe())
			plotted, shown = plotted+1, shown+len(s.kept)
		}
	}
	opening := &page.Sections[0]
	opening.Tables = append(opening.Tables, table)
	if plotted < len(entries) {
		opening.Warnings = append(opening.Warnings, fmt.Sprintf(
			"Of %d %s, %d are listed and %d plotted, those with the most incidents first. Replay fewer at a time to see the rest; --alerts writes every incident.",
			len(entries), plural, len(table.Rows), plotted))
	}
}

func (s entry) describe() plot.Section {
	section := s.section()
	section.Title = s.title
	if s.watched > 0 {
		section.Text = append(section.Text, fmt.Sprintf("%s charged to the budget in %s, where it allows %.1f needless ones.", wording.Count(s.alerts, "alert"), roughly(s.watched), s.allowed()))
	}
	if s.learning {
		section.Text = append(section.Text, "It is still learning.")
	}
	if len(s.kept) < s.incidents {
		section.Warnings = append(section.Warnings, fmt.Sprintf("Only the first %d of its %d incidents are shown; --alerts writes them all.", len(s.kept), s.incidents))
	}
	if len(s.kept) > 0 {
		section.Tables = append(section.Tables, incidentTable(s.kept))
	}
	return section
}

func (h *history) seriesEntry(key seriesKey, status detector.SeriesStatus) entry {
	name, s := key.station+"/"+key.variable, h.ofSeries(key)
	return entry{
		rate: rate{name, status.Watched, status.Budget, status.Alerts, status.Learning}, activity: s, title: name,
		cells: numerals(s.readings, s.flags[detector.Missing], s.flags[detector.Suspect], s.flags[detector.Fail]),
		section: func() plot.Section {
			chart, notes := s.trace.chart(name, status.Unit, status.Cadence, s.kept)
			chart.Title = "Readings"
			return plot.Section{Charts: []plot.Chart{chart}, Warnings: notes}
		},
	}
}

func (h *history) groupEntry(status detector.GroupStatus, statuses map[seriesKey]detector.SeriesStatus) entry {
	s := h.ofGroup(status.Name)
	targets := slices.DeleteFunc(slices.Clone(status.Members), func(m detector.MemberStatus) bool { return m.Role != detector.RoleTarget })
	return entry{
		rate: rate{status.Name, status.Watched, status.Budget, status.Alerts, status.Learning}, activity: s, title: "Group " + status.Name,
		cells: numerals(len(targets), len(status.Members)-len(targets)),
		section: func() plot.Section {
			section := plot.Section{Tables: []plot.Table{memberTable(status.Members)}}
			if status.TimeToDetection > 0 {
				section.Text = []string{"A change of the size that it looks for is expected to show within " + roughly(status.TimeToDetection) + ", half of the time."}
			}
			if len(targets) > mostTargetsPlotted {
				section.Warnings = []string{fmt.Sprintf("Only the first %d of its %d targets are plotted here.", mostTargetsPlotted, len(targets))}
			}
			for _, target := range targets[:min(len(targets), mostTargetsPlotted)] {
				key := keyOf(target.Series)
				chart, notes := cmp.Or(h.series[key], new(activity)).trace.chart(target.Series, statuses[key].Unit, statuses[key].Cadence, s.kept)
				section.Charts, section.Warnings = append(section.Charts, chart), append(section.Warnings, notes...)
			}
			return section
		},
	}
}

func memberTable(members []detector.MemberStatus) plot.Table {
	table := plot.Table{Header: []string{"Member", "Role", "Last weight"}, Linked: true}
	for _, m := range members {
		weight := "not in use"
		if m.InUse {
			weight = fmt.Sprintf("%.3f", m.Weight)
		}
		table.Rows = append(table.Rows, []string{m.Series, string(m.Role), weight})
	}
	return table
}

func incidentTable(incidents []*incident) plot.Table {
	table := plot.Table{
		Caption: wording.Count(len(incidents), "incident"), Folded: len(incidents) > mostIncidentsUnfolded,
		Header: []string{"Raised", "Kind", "Summary and evidence"},
	}
	for _, in := range incidents {
		lasted := "still open"
		if !in.ended.IsZero() {
			lasted = "open for " + roughly(max(time.Second, in.ended.Sub(in.raised))) + ", then " + string(in.Ending)
		}
		var evidence []string
		for _, f := range in.Evidence {
			evidence = append(evidence, fmt.Sprintf("%s %.3g against %.3g", f.Detector, f.Statistic, f.Threshold))
		}
		account := in.Summary + "\n" + strings.Join(evidence, "; ")
		if in.Ending == alerts.Learned || in.Ending == alerts.Closed {
			account += "\n" + in.lastWord
		}
		table.Rows = append(table.Rows, []string{
			formatTime(in.raised) + "\n" + lasted, string(in.Kind) + "\n" + string(in.Severity), account,
		})
	}
	return table
}

// formatTime has spaces at which a line does not break.
func formatTime(t time.Time) string { return t.UTC().Format("2\u00a0Jan\u00a02006\u00a015:04") }

func numerals(counts ...int) (cells []string) {
	for _, n := range counts {
		cells = append(cells, strconv.Itoa(n))
	}
	return cells
}
