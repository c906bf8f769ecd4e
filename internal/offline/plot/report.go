// Package plot writes self-contained HTML reports with time-series charts in inline SVG.
// A report has no scripts and loads nothing. All of its text is escaped.
package plot

import (
	_ "embed"
	"html/template"
	"io"
	"slices"
	"strconv"
	"time"
)

// Report is one page. It gets a list of contents if more than three sections have titles,
// unless a linked table in its first section serves as one.
type Report struct {
	Title    string
	Sections []Section
}

// Section is a part of a report. Its fields appear in this order, and any may be empty.
type Section struct {
	Title    string
	Text     []string // paragraphs
	Warnings []string
	Charts   []Chart
	Tables   []Table
	Notes    []string // paragraphs in small print
}

// Table is a table of text, whose cells may have several lines. On a narrow screen it scrolls sideways.
type Table struct {
	Caption string
	Header  []string
	Rows    [][]string
	Folded  bool // only the caption shows until it is clicked
	Linked  bool // a row's first cell links to the section that has it as title, if there is one
}

// Chart plots values against time. Its axes cover the lines, bands and markers; spans are cut to
// fit. Whatever has a name is in the legend, once.
type Chart struct {
	Title   string
	Unit    string
	Zone    *time.Location // of the time axis; nil means UTC
	Lines   []Line
	Bands   []Band
	Spans   []Span
	Markers []Marker

	numberTicks []tick // set by Curves
}

// Color is one of a palette that reads on light and dark pages.
type Color int

// The palette.
const (
	Blue Color = iota
	Orange
	Green
	Red
	Purple
	Grey
)

// Line joins values in time order. It breaks at a value that is not finite. A long line is thinned
// to the lowest and highest value of each thousandth of the axis, so no peak is lost.
type Line struct {
	Name   string
	Color  Color
	Dashed bool
	Thin   bool // for a dense record
	Times  []time.Time
	Values []float64
	MaxGap time.Duration // if set, the line also breaks between times further apart than this
}

// Band fills the room between two lines, and breaks where either is not finite.
type Band struct {
	Name      string
	Color     Color
	Times     []time.Time
	Low, High []float64
}

// Span shades a stretch of time. One of no length is a vertical rule.
type Span struct {
	Name     string
	Color    Color
	From, To time.Time
	Tip      string // shown under the pointer
}

// Marker is a dot. It is left out if its value is not finite.
type Marker struct {
	Name  string
	Color Color
	Time  time.Time
	Value float64
	Ring  bool   // hollow and larger, so that it can surround another
	Tip   string // shown under the pointer
}

//go:embed report.html
var page string

// Write writes the report as HTML.
func (r Report) Write(w io.Writer) error {
	anchors := map[string]string{}
	for i, section := range r.Sections {
		anchors[section.Title] = "#s" + strconv.Itoa(i)
	}
	anchor := func(title string) string { return anchors[title] }
	layout, err := template.New("report").Funcs(template.FuncMap{"draw": draw, "contents": hasContents, "anchor": anchor}).Parse(page)
	if err != nil {
		return err
	}
	return layout.Execute(w, r)
}

func hasContents(r Report) bool {
	titled := 0
	for _, section := range r.Sections {
		if section.Title != "" {
			titled++
		}
	}
	return titled > 3 && !slices.ContainsFunc(r.Sections[0].Tables, func(t Table) bool { return t.Linked })
}
