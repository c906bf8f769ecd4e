package experiments

import (
	"fmt"
	"strconv"
	"strings"
)

// Table is one result of an experiment. One that was skipped has a Note and no Rows.
type Table struct {
	Title   string
	Note    string   // what the figures are, and on how many draws
	Columns []string // the heading of the cases, then one for each figure of a row
	Rows    []Row
}

// Row is one case of an experiment.
type Row struct {
	Case    string
	Figures []Figure
}

// Figure is our result beside the paper's, which is as printed, or empty if the paper has none.
type Figure struct{ Ours, Paper string }

// figure rounds our result to the given decimals.
func figure(ours float64, decimals int, paper string) Figure {
	return Figure{strconv.FormatFloat(ours, 'f', decimals, 64), paper}
}

// Markdown renders the table under its title, with the paper's figures in brackets.
func (t Table) Markdown() string {
	var b strings.Builder
	fmt.Fprintf(&b, "### %s\n\n%s\n\n", t.Title, t.Note)
	if len(t.Rows) == 0 {
		return b.String()
	}
	fmt.Fprintf(&b, "| %s |\n|%s\n", strings.Join(t.Columns, " | "), strings.Repeat("---|", len(t.Columns)))
	for _, row := range t.Rows {
		fmt.Fprintf(&b, "| %s |", row.Case)
		for _, f := range row.Figures {
			if f.Paper == "" {
				fmt.Fprintf(&b, " %s |", f.Ours)
			} else {
				fmt.Fprintf(&b, " %s (%s) |", f.Ours, f.Paper)
			}
		}
		b.WriteString("\n")
	}
	return b.String() + "\n"
}
