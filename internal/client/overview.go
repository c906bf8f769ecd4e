package client

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// An Overview is the API's status, and the groups.
type Overview struct {
	web.Status
	Groups []web.Group `json:"groups"`
}

// Overview returns what is watched, the most urgent incidents, and the first thousand groups.
func (c *Client) Overview(ctx context.Context) (o Overview, err error) {
	if err = c.get(ctx, "/api/v1/status", &o.Status); err == nil {
		err = c.get(ctx, "/api/v1/groups?limit=1000", &o.Groups)
	}
	return o, err
}

// escapeControls writes as \uXXXX each character that could move a terminal's cursor or reorder its text.
func escapeControls(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// WriteJSON writes one line that is safe to show in a terminal.
func (o Overview) WriteJSON(w io.Writer) error {
	data, err := json.Marshal(o)
	if err == nil { // in compact JSON, controls can only be inside strings, where the escapes mean the same
		_, err = fmt.Fprintln(w, escapeControls(string(data)))
	}
	return err
}

// WriteText writes tables for a person to read.
func (o Overview) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	row := func(cells ...string) {
		for i, cell := range cells {
			cells[i] = escapeControls(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	row("gaugewatch " + o.Version + " at " + o.Time.UTC().Format(time.DateTime) + " UTC")
	if o.Banner != "" {
		row(o.Banner)
	}
	o.troubleRows(row)
	row()
	row("Stations", strconv.Itoa(o.Stations))
	row("Series", fmt.Sprintf("%d (%d silent, %d still learning)", o.Series, o.Stale, o.Learning))
	row("Open incidents", fmt.Sprintf("%d critical, %d warning, %d info", o.Open.Critical, o.Open.Warning, o.Open.Info))
	if err := o.incidentRows(row); err != nil {
		return err
	}
	o.unmatchedRows(row)
	o.groupRows(row)
	return table.Flush()
}

func (o Overview) incidentRows(row func(...string)) error {
	for i, data := range o.Urgent {
		var event alerts.Event
		if err := json.Unmarshal(data, &event); err != nil {
			return fmt.Errorf("cannot read an alert from the daemon: %w; use the same release as it does", err)
		}
		if event.Acknowledged != nil {
			event.Summary += " (acknowledged by " + event.Acknowledged.By + ")"
		}
		if i == 0 {
			row()
			row("SEVERITY", "ID", "BEGAN (UTC)", "SUMMARY")
		}
		row(string(event.Severity), event.ID, event.Onset.UTC().Format("2006-01-02 15:04"), event.Summary)
	}
	if more := o.Open.Critical + o.Open.Warning + o.Open.Info - len(o.Urgent); more > 0 {
		row(fmt.Sprintf("and %d more, which the status page lists", more))
	}
	return nil
}

func (o Overview) unmatchedRows(row func(...string)) {
	for i, u := range o.Unmatched {
		if i == 0 {
			row()
			row("Names to check in the settings:")
		}
		row("  " + u.String())
	}
	if more := o.UnmatchedCount - len(o.Unmatched); more > 0 {
		row(fmt.Sprintf("  and %d more", more))
	}
}

func (o Overview) groupRows(row func(...string)) {
	for _, group := range o.Groups {
		detection := "time to detection not known yet"
		if group.TimeToDetection > 0 {
			detection = fmt.Sprintf("finds a change of %.3g%% in about %s", 100*group.Change, roughWait(group.TimeToDetection))
		}
		if group.Learning {
			detection += " (still learning)"
		}
		row()
		row("Group " + group.Name + ": " + detection)
		for _, member := range group.Members {
			weight := "not in use"
			if member.InUse && member.Weight != nil {
				weight = fmt.Sprintf("% .3f", *member.Weight)
			}
			row("  "+string(member.Role), member.Series, weight)
		}
	}
}

// roughWait gives a time to detection in a unit that suits it. It takes seconds,
// since a group of annual series can need more than a time.Duration holds.
func roughWait(seconds float64) string {
	const hour, day, year = 3600, 24 * 3600, 365 * 24 * 3600
	switch {
	case seconds > 2*year:
		return fmt.Sprintf("%.0fy", seconds/year)
	case seconds > 2*day:
		return fmt.Sprintf("%.0fd", seconds/day)
	case seconds > 2*hour:
		return fmt.Sprintf("%.0fh", seconds/hour)
	}
	return config.FormatDuration(time.Duration(seconds * float64(time.Second)).Round(time.Second))
}
