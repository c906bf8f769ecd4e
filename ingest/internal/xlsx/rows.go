package xlsx

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// maxColumns is the width of a sheet, whose last column is XFD.
const maxColumns = 1 << 14

// A Kind says what a cell holds.
type Kind uint8

// The kinds of cell.
const (
	Text   Kind = iota // also an error, a truth value as 0 or 1, and a date in ISO 8601
	Number             // as it is stored, and not as it is rounded for display
	Date               // a Number of days that is shown as a date or a time
)

// A Cell is one that is not blank. Its text is valid only during its visit.
type Cell struct {
	Column int // from 0
	Kind   Kind
	Text   []byte
}

// Rows streams a sheet. Close it.
type Rows struct {
	book   *Workbook
	part   *part
	line   int
	buffer []byte
}

// Rows starts at the top of a sheet.
func (w *Workbook) Rows(sheet Sheet) *Rows { return &Rows{book: w, part: openPart(sheet.file)} }

// Line returns the number of the latest row.
func (r *Rows) Line() int { return r.line }

// Close frees the decompressor.
func (r *Rows) Close() error { return r.part.file.Close() }

// Next visits the cells of the next row that has any, or returns io.EOF.
func (r *Rows) Next(visit func(Cell) error) error {
	p := r.part
	for element, ok := p.next(0); ok; element, ok = p.next(0) {
		if element.Name.Local != "row" {
			continue
		}
		r.line++
		if number := attribute(element, "r"); number != "" {
			if line, err := strconv.Atoi(number); err == nil && line > 0 {
				r.line = line
			}
		}
		if filled, err := r.visitRow(visit); filled || err != nil {
			return err
		}
	}
	if p.err != nil {
		return p.err
	}
	return io.EOF
}

func (r *Rows) visitRow(visit func(Cell) error) (filled bool, err error) {
	p, depth, column := r.part, r.part.depth, -1
	for element, ok := p.next(depth); ok; element, ok = p.next(depth) {
		if element.Name.Local != "c" {
			continue
		}
		column++
		if place := attribute(element, "r"); place != "" {
			column = columnOf(place)
		}
		if column < 0 || column >= maxColumns {
			p.fail(errors.New("a cell lies outside the columns A to XFD"))
		}
		if cell := r.readCell(element); len(cell.Text) > 0 && p.err == nil {
			cell.Column, filled = column, true
			if err := visit(cell); err != nil {
				return true, err
			}
		}
	}
	return filled, p.err
}

// columnOf reads the letters of a place such as B7. It returns -1 if there are none.
func columnOf(place string) int {
	column := 0
	for i := 0; i < len(place) && column <= maxColumns; i++ {
		if letter := place[i] | 0x20; letter >= 'a' && letter <= 'z' {
			column = 26*column + int(letter-'a') + 1
		}
	}
	return column - 1
}

func (r *Rows) readCell(start xml.StartElement) (cell Cell) {
	p, depth := r.part, r.part.depth
	r.buffer = r.buffer[:0]
	for element, ok := p.next(depth); ok; element, ok = p.next(depth) {
		switch element.Name.Local {
		case "v":
			r.buffer = p.appendText(r.buffer[:0])
		case "is":
			r.buffer = p.richText(r.buffer)
		}
	}
	if cell.Text = bytes.TrimSpace(r.buffer); len(cell.Text) == 0 {
		return cell
	}
	switch attribute(start, "t") {
	case "s":
		number, err := strconv.Atoi(string(cell.Text))
		shared, ok := r.book.strings.at(number)
		if err != nil || !ok {
			p.fail(fmt.Errorf("a cell refers to text number %s, which is missing", text.Quote(string(cell.Text))))
		}
		cell.Text = shared
	case "", "n":
		cell.Kind = Number
		if style, _ := strconv.Atoi(cmp.Or(attribute(start, "s"), "0")); style > 0 && style < len(r.book.dateStyles) && r.book.dateStyles[style] {
			cell.Kind = Date
		}
	}
	return cell
}
