package design

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// Text is the report for reading. The config block comes last, to be copied.
func (r *Report) Text() string {
	var b strings.Builder
	r.writeAnswer(&b)
	r.writeStations(&b)
	r.writeReliability(&b)
	if len(r.Warnings) > 0 {
		b.WriteString("\nWarnings\n")
	}
	for _, warning := range r.Warnings {
		wrap(&b, "  - ", warning)
	}
	if r.Config != "" {
		b.WriteString("\n# To watch these stations live, add this to the config.\n" + r.Config)
	}
	return b.String()
}

func (r *Report) writeAnswer(b *strings.Builder) {
	change, sides := "A change of "+percent(r.Test.Change), "one-sided"
	if r.Test.Expected != nil {
		change = "The expected change"
	}
	if r.Test.TwoSided {
		sides = "two-sided"
	}
	wrap(b, "", fmt.Sprintf("%s in the targets would show after %s (%s before rounding up), with a %s chance, in a %s test at the %s level.",
		change, r.span(max(1, math.Ceil(r.Periods))), number(r.Periods), percent(r.Test.Power), sides, percent(r.Test.Alpha)))
	rows := [][]string{{"With the weights below", r.span(r.Periods)}, {"With equal weights", r.span(r.PeriodsEqualWeights)}}
	if len(r.Controls) > 0 {
		rows = append(rows, []string{"Without controls", r.span(r.PeriodsWithoutControls)})
	}
	writeTable(b, rows)

	var notes []string
	if !r.Record.First.IsZero() {
		notes = append(notes, fmt.Sprintf("The record has %s in common, dated %s to %s.",
			r.span(float64(r.Record.Length)), r.Record.First.Format(time.DateOnly), r.Record.Last.Format(time.DateOnly)))
	}
	if s := r.Selection; s != nil {
		verdict := "no other choice is quicker (exact)"
		if !s.Exact {
			verdict = "a quicker choice may exist (not exact)"
		}
		notes = append(notes, fmt.Sprintf("Chosen: %d of %d targets and %d of %d controls; %s.",
			len(r.Targets), s.CandidateTargets, len(r.Controls), s.CandidateControls, verdict))
	}
	if len(r.Controls) > 0 {
		notes = append(notes, fmt.Sprintf("The controls explain %.1f%% of the targets' variance.", math.Floor(1000*max(r.Explained, 0))/10))
	}
	if notes != nil {
		b.WriteString("\n")
		wrap(b, "", strings.Join(notes, " "))
	}
}

func (r *Report) writeStations(b *strings.Builder) {
	rows := [][]string{{"Series", "Role", "Mean", "SD", "Weight", "On its own"}}
	if r.Reliability != nil {
		rows[0] = append(rows[0], "Range of the weight (95%)")
	}
	add := func(name, role string) {
		alone := ""
		if periods, ok := r.PeriodsSingleStation[name]; ok {
			alone = r.span(periods)
		}
		row := []string{name, role, number(r.Means[name]), number(r.SDs[name]), number(r.Weights[name]), alone}
		if r.Reliability != nil {
			row = append(row, number(r.Reliability.Weights[name].Low)+" to "+number(r.Reliability.Weights[name].High))
		}
		rows = append(rows, row)
	}
	for _, name := range r.Targets {
		add(name, "target")
	}
	for _, name := range r.Controls {
		add(name, "control")
	}
	writeTable(b, rows)
}

func (r *Report) writeReliability(b *strings.Builder) {
	s := r.Reliability
	if s == nil {
		return
	}
	fmt.Fprintf(b, "\nReliability, from %d simulated records of %s\n", s.Runs, r.span(float64(r.Record.Length)))
	wrap(b, "  - ", fmt.Sprintf("Another record of this length would put the time between %s and %s (95%%). Weights estimated from one typically take %s.",
		number(s.Periods.Low), r.span(s.Periods.High), r.span(s.RealPeriods)))
	wrap(b, "  - ", fmt.Sprintf("The real chance of a false alarm is %.1f%% (asked: %s), and of finding the change %.0f%% (asked: %s).",
		100*s.Size, percent(r.Test.Alpha), 100*s.Power, percent(r.Test.Power)))
	if s.NominalAlpha == 0 {
		wrap(b, "  - ", fmt.Sprintf("No level brings false alarms down to %s: the record is too short for so small a change, or for so many stations.", percent(r.Test.Alpha)))
	} else if s.NominalAlpha < r.Test.Alpha {
		wrap(b, "  - ", fmt.Sprintf("For a real %s, test at a level of %.2g, which takes %s.", percent(r.Test.Alpha), s.NominalAlpha, r.span(s.NominalPeriods)))
	}
	if r.Selection != nil {
		wrap(b, "  - ", "These figures take the chosen stations as given. Having chosen them from the same record makes them somewhat too hopeful.")
	}
}

func (r *Report) span(periods float64) string {
	text := number(periods)
	if text == "1" {
		return "1 " + cmp.Or(r.Period, "period")
	}
	return text + " " + cmp.Or(r.Period, "period") + "s"
}

// number gives four figures, and whole numbers in full.
func number(x float64) string {
	if size := math.Abs(x); size >= 1000 && size < 1e10 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}

func percent(fraction float64) string { return number(100*fraction) + "%" }

func writeTable(b *strings.Builder, rows [][]string) {
	var table strings.Builder
	columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	columns.Flush() //nolint:errcheck // A strings.Builder never fails.
	b.WriteString("\n")
	for line := range strings.Lines(table.String()) {
		b.WriteString("  " + strings.TrimRight(line, " \n") + "\n")
	}
}

// wrap writes a paragraph after a lead, with a hanging indent.
func wrap(b *strings.Builder, lead, text string) {
	const width = 100
	line := lead
	for i, word := range strings.Fields(text) {
		if i > 0 && len(line)+len(word) > width {
			b.WriteString(line[:len(line)-1] + "\n")
			line = strings.Repeat(" ", len(lead))
		}
		line += word + " "
	}
	b.WriteString(line[:len(line)-1] + "\n")
}
