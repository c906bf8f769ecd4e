package analyze

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

// number writes four significant figures, and large values in full.
func number(x float64) string { return figures(x, 4) }

func signed(x float64) string {
	if x > 0 {
		return "+" + number(x)
	}
	return number(x)
}

func figures(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow10(digits)-0.5 && size < 1e12 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

func probability(p float64) string { return strconv.FormatFloat(p, 'g', 2, 64) }

func (v Votes) String() string { return fmt.Sprintf("%d of %d", v.Fired, v.Of) }

func (r Result) withUnit(text string) string { return strings.TrimSpace(text + " " + r.Unit) }

// slope is per year, or per day for a record of less than two years.
func (r Result) slope() string {
	if r.curves.series.span() < 2*year {
		return r.withUnit(signed(r.Trend.PerYear*day/year)) + " a day"
	}
	return r.withUnit(signed(r.Trend.PerYear)) + " a year"
}

func (r Result) describeShift(s Shift) string {
	verb := "rose"
	if s.After < s.Before {
		verb = "fell"
	}
	// A small step on a high datum needs more figures to show.
	digits := 4
	for digits < 15 && math.Abs(s.After-s.Before) < math.Abs(s.Before)*math.Pow10(2-digits) {
		digits++
	}
	text := fmt.Sprintf("%s from %s to %s", verb, figures(s.Before, digits), r.withUnit(figures(s.After, digits)))
	if s.Before > 0 && s.After >= 0 && r.Values.Members == nil {
		text += fmt.Sprintf(" (%+.0f%%)", 100*(s.After/s.Before-1))
	}
	switch step := r.curves.series.step; {
	case step >= 0.9*month:
		return text + " in " + s.Date
	case step >= 0.9*day:
		return text + " on " + s.Date
	}
	return text + " at " + s.Date
}

func (r Result) summary() string {
	var shifts []string
	for _, shift := range r.Shifts {
		shifts = append(shifts, r.describeShift(shift))
	}
	var text string
	switch steps := strings.Join(shifts, ", then "); r.Verdict {
	case Shifted:
		text = "The level " + steps
	case Trending:
		text = "A steady trend of " + r.slope()
	case ShiftAndTrend:
		text = "On top of a steady trend of " + r.slope() + ", the level " + steps
	default:
		text = "No shift or trend stands out"
	}
	text += " (p = " + probability(r.P) + ")."
	if r.Ambiguous && r.Verdict == Trending {
		text += " A shift would fit almost as well."
	} else if r.Ambiguous {
		text += " A steady trend would fit almost as well."
	}
	return text
}

// details are the sentences that follow the summary of a series that was tested.
func (r Result) details() []string {
	v, s := r.Values, r.curves.series
	tested := fmt.Sprintf("Tested %d %s from %s to %s", v.Count, v.Kind, s.moment(0).Date, s.moment(v.Count-1).Date)
	if v.Members != nil {
		tested += fmt.Sprintf(" of %d standardized series", len(v.Members))
	}
	if v.Missing > 0 {
		tested += fmt.Sprintf(" (with %d missing)", v.Missing)
	}
	for _, cycle := range v.CyclesRemoved {
		tested += ", less their " + cycle + " cycle"
	}
	next := "value"
	if v.Block > 1 {
		next = "block"
		tested += fmt.Sprintf(", in blocks of %d", v.Block)
	}
	tested += fmt.Sprintf(". Serial correlation is %.2f", v.SerialCorrelation)
	if v.CorrelationAllowedFor {
		tested += ", and is allowed for"
	}
	sentences := []string{
		fmt.Sprintf("%s shift tests and %s trend tests find a change.", r.ShiftVotes, r.TrendVotes),
		tested + ".",
		fmt.Sprintf("Sen's slope is %s. The adaptive forecast of the next %s is %s, with a typical error of %s.",
			r.slope(), next, r.withUnit(number(r.Forecast.Next)), number(r.Forecast.RMSE)),
	}
	if r.BayesFactors != nil {
		sentences = append(sentences, r.BayesFactors.sentence(v.SerialCorrelation > negligibleCorrelation))
	}
	return sentences
}

func dates(moments []Moment) string {
	var all []string
	for _, moment := range moments {
		all = append(all, moment.Date)
	}
	return wording.List(all, 4, ", ")
}

func (r Result) testTable() plot.Table {
	table := plot.Table{Header: []string{"Test", "For", "Fires", "p", "Statistic", "Threshold", "At", "Amplitude"}}
	for _, t := range r.Tests {
		fires, amplitude := "no", ""
		if t.Fired {
			fires = "yes"
		}
		if t.Amplitude != 0 {
			amplitude = figures(t.Amplitude, 3)
		}
		table.Rows = append(table.Rows, []string{t.Name, string(t.LooksFor), fires, probability(t.P), number(t.Statistic), number(t.Threshold), dates(t.At), amplitude})
	}
	return table
}

// results are the series' and then the joint one.
func (r *Report) results() []Result {
	if r.Joint == nil {
		return r.Series
	}
	return append(r.Series[:len(r.Series):len(r.Series)], *r.Joint)
}

// overview has a row for each result.
func (r *Report) overview() plot.Table {
	table := plot.Table{Header: []string{"Series", "Verdict", "p", "Shift tests", "Trend tests", "Change"}}
	for _, result := range r.results() {
		if result.Verdict == Untested {
			table.Rows = append(table.Rows, []string{result.Name, string(Untested), "", "", "", ""})
			continue
		}
		verdict := strings.ReplaceAll(string(result.Verdict), "_", " ")
		if result.Ambiguous {
			verdict += "?"
		}
		var changes []string
		for _, shift := range result.Shifts {
			changes = append(changes, result.withUnit(signed(shift.After-shift.Before))+" from "+shift.Date)
		}
		if result.Verdict == Trending || result.Verdict == ShiftAndTrend {
			changes = append(changes, result.slope())
		}
		table.Rows = append(table.Rows, []string{result.Name, verdict, probability(result.P),
			result.ShiftVotes.String(), result.TrendVotes.String(), strings.Join(changes, "; ")})
	}
	return table
}

// Tested counts the series that could be tested.
func (r *Report) Tested() (tested int) {
	for _, result := range r.Series {
		if result.Verdict != Untested {
			tested++
		}
	}
	return tested
}

// footnotes say how to read the report.
func (r *Report) footnotes() (notes []string) {
	if r.Tested() > 0 {
		notes = append(notes, "A shift sets off the trend tests too, and a trend the shift tests; the verdict is the one that fits better.",
			fmt.Sprintf("Thresholds are for a level of %g. They and the p-values come from up to %d rearrangements of each record.", r.Level, r.Permutations))
	}
	if r.Tested() > 1 {
		notes = append(notes, fmt.Sprintf("Of %d unchanged series, %.2g would get a verdict by chance. A \"?\" means that a shift and a trend fit about equally well.",
			r.Tested(), float64(r.Tested())*r.Level))
	}
	return notes
}
