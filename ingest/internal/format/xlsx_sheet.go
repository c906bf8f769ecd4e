package format

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
	"github.com/gaugewatch/gaugewatch/ingest/internal/xlsx"
)

// nearColumns is how many of a sheet's columns keep their places in its rows, even if they are empty.
const nearColumns = 64

// A columnMap closes up the empty columns beyond nearColumns, so that a far cell costs no more than a near one.
type columnMap struct {
	places map[int]int // in a row, by the sheet's column
	far    []int       // the sheet's columns, by their place after nearColumns
}

func (m *columnMap) place(column int) int {
	if column < nearColumns {
		return column
	}
	place, known := m.places[column]
	if !known {
		place = nearColumns + len(m.far)
		m.places[column], m.far = place, append(m.far, column)
	}
	return place
}

// ColumnNumber returns the number, from 1, that the file gives to the column at an index in a row.
func (l *Layout) ColumnNumber(index int) int {
	if l.columns != nil && index >= nearColumns {
		index = l.columns.far[index-nearColumns]
	}
	return index + 1
}

// sheet streams a sheet's rows: numbers as stored rather than as shown, and dates year first.
type sheet struct {
	book    *workbook
	rows    *xlsx.Rows
	columns columnMap
	// dated holds the first row of each of the sheet's columns that is shown as a date or a time.
	dated  map[int]int
	width  int // of the widest row so far, which a shorter one may be filled up to
	cells  [][]byte
	buffer []byte
}

var dateLike = regexp.MustCompile(`(?i)^\d{1,4}[-/.]\d\d?[-/.]\d|\d:\d\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|年|^\d{4}-\d\d$`)

// openSheet looks through the first rows for the columns that are used, and for those that hold dates.
func (book *workbook) openSheet(from xlsx.Sheet) (*sheet, error) {
	const longestDate = 50
	s := &sheet{book: book, dated: map[int]int{}, columns: columnMap{places: map[int]int{}}}
	first, used := book.Rows(from), map[int]bool{}
	note := func(cell xlsx.Cell) error {
		used[cell.Column] = true
		var shown string
		if cell.Kind == xlsx.Text && len(cell.Text) < longestDate {
			shown = string(cell.Text)
		}
		if _, known := s.dated[cell.Column]; !known && (cell.Kind == xlsx.Date || strings.ContainsAny(shown, "0123456789") && dateLike.MatchString(shown)) {
			s.dated[cell.Column] = first.Line()
		} else if cell.Kind == xlsx.Number || isNumber(shown) {
			delete(s.dated, cell.Column)
		}
		return nil
	}
	for range headerDepth + sampleRows {
		if first.Next(note) != nil {
			break // Read reports a fault, with its row.
		}
	}
	for _, column := range slices.Sorted(maps.Keys(used)) {
		s.columns.place(column)
	}
	if err := first.Close(); err != nil {
		return nil, err
	}
	s.rows = book.Rows(from)
	return s, nil
}

func (s *sheet) Line() int { return s.rows.Line() }

func (s *sheet) Read() ([][]byte, error) {
	s.cells, s.buffer = s.cells[:0], s.buffer[:0]
	err := s.rows.Next(s.add)
	if s.width = max(s.width, len(s.cells)); err == nil {
		err = s.book.spend(len(s.buffer) + s.width)
	}
	return s.cells, err
}

func (s *sheet) add(cell xlsx.Cell) error {
	start := len(s.buffer)
	if first, dated := s.dated[cell.Column]; dated && s.Line() >= first {
		s.buffer = append(s.buffer, s.date(string(cell.Text))...)
	} else {
		s.buffer = append(s.buffer, cell.Text...)
	}
	if len(s.buffer) > table.MaxRowBytes {
		return fmt.Errorf("the row has more than %d MiB of text; delete the cells that are not needed", table.MaxRowBytes>>20)
	}
	place := s.columns.place(cell.Column)
	for len(s.cells) <= place {
		s.cells = append(s.cells, nil)
	}
	if s.cells[place] != nil {
		return errors.New("the workbook is damaged (the row has two cells in one column); save it again, or as CSV")
	}
	s.cells[place] = s.buffer[start:]
	return nil
}

func (s *sheet) date(cell string) string {
	const year10000, from1900To1904 = 2958466, 1462
	switch days, err := strconv.ParseFloat(cell, 64); {
	case err != nil || !(days >= 0 && days < year10000):
		return cell
	case days < 1:
		return dates.Serial(days).Format(time.TimeOnly)
	default:
		if s.book.From1904 {
			days += from1900To1904
		} else if days < 60 {
			days++ // The 1900 system counts a 29 February that never was.
		}
		return strings.TrimSuffix(dates.Serial(days).Format(time.DateTime), " 00:00:00")
	}
}
