package analyze

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

// WriteText prints the report for a terminal. Several series get a row each, and the table of
// their tests only if details is set.
func (r *Report) WriteText(w io.Writer, details bool) error {
	out := bufio.NewWriter(w)
	results := r.results()
	if len(results) > 1 {
		writeTable(out, r.overview())
	}
	if details || len(results) == 1 {
		for _, result := range results {
			result.writeText(out)
		}
	} else {
		writeRemarks(out, results)
		fmt.Fprintln(out, "For each test's outcome, add --details or --report.")
	}
	for _, note := range r.footnotes() {
		fmt.Fprintln(out, note)
	}
	return out.Flush()
}

func (r Result) writeText(out io.Writer) {
	fmt.Fprintf(out, "%s: %s\n", r.Name, r.Summary)
	if r.Verdict != Untested {
		fmt.Fprintln(out, strings.Join(r.details(), "\n"))
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(out, "Warning:", warning)
	}
	fmt.Fprintln(out)
	if r.Verdict != Untested {
		writeTable(out, r.testTable())
	}
}

// writeRemarks prints each problem and warning once, with the series that it concerns.
func writeRemarks(out io.Writer, results []Result) {
	var remarks []string
	names := map[string][]string{}
	for _, result := range results {
		own := result.Warnings
		if result.Verdict == Untested {
			own = append([]string{result.Summary}, own...)
		}
		for _, remark := range own {
			if names[remark] = append(names[remark], result.Name); len(names[remark]) == 1 {
				remarks = append(remarks, remark)
			}
		}
	}
	for _, remark := range remarks {
		who := strings.Join(names[remark], ", ")
		if len(names[remark]) == len(results) {
			who = "Every series"
		}
		fmt.Fprintf(out, "%s: %s\n", who, remark)
	}
}

func writeTable(out io.Writer, table plot.Table) {
	var aligned strings.Builder
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{table.Header}, table.Rows...) {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // A Builder cannot fail.
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(out, strings.TrimRight(line, " \n"))
	}
	fmt.Fprintln(out)
}
