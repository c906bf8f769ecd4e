package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
)

// isDelimited takes any text that is not JSON or XML.
func isDelimited(head []byte) bool {
	start := bytes.TrimSpace(head[:min(len(head), 512)])
	return bytes.IndexByte(start, 0) < 0 && bytes.IndexAny(start, "{[<") != 0
}

// delimitedReader reads long and wide CSV, whatever the delimiter.
type delimitedReader struct {
	file      *FileReader
	rows      *table.Reader
	header    []string
	layout    layout
	delimiter byte
	// decimalMark is the one that a file with semicolons has used so far.
	decimalMark   byte
	clocks        map[[2]string]*wallClock
	scratch       []byte
	otherNotation *regexp.Regexp

	// The current row, what its values share, and the columns still to read.
	cells   [][]byte
	shared  Observation
	pending []valueColumn
}

func openDelimited(file *FileReader, text io.Reader, head []byte) (formatReader, error) {
	delimiter, declared := findDelimiter(head)
	sample := sampleRows(head, delimiter)
	r := &delimitedReader{file: file, rows: table.NewReader(text, delimiter), delimiter: delimiter, clocks: map[[2]string]*wallClock{}}
	r.otherNotation = regexp.MustCompile(otherNotation)
	above := 1
	if declared {
		above++
	}
	for range above {
		cells, err := r.rows.Read()
		if errors.Is(err, io.EOF) {
			err = errors.New("the file has no header")
		}
		if err != nil {
			return nil, file.errorAt(r.rows.Line(), err)
		}
		r.header = copyCells(cells)
	}
	var err error
	if r.layout, err = findLayout(r.header, sample[min(above, len(sample)):]); err != nil {
		return nil, file.errorAt(r.rows.Line(), err)
	}
	if r.layout.station == absent {
		if r.shared.Station, err = file.defaultStation(); err != nil {
			return nil, err
		}
	}
	for _, column := range r.layout.unused {
		r.skipColumn(column.index, column.why)
	}
	for _, column := range r.layout.values {
		if column.text {
			r.skipColumn(column.index, fmt.Errorf("it holds text, such as %s, rather than numbers", quote(firstText(sample[above:], column.index))))
		}
	}
	return r, nil
}

func firstText(sample [][]string, column int) string {
	for _, row := range sample {
		if column < len(row) && !meansMissing([]byte(row[column])) {
			return row[column]
		}
	}
	return ""
}

func (r *delimitedReader) skipColumn(index int, why error) {
	r.file.skip(Skip{Line: r.rows.Line(), WholeColumn: true}, fmt.Sprintf("column %d (%s)", index+1, quote(r.header[index])), why)
}

func (r *delimitedReader) read() (Observation, error) {
	for {
		for len(r.pending) == 0 {
			if err := r.nextRow(); err != nil {
				return Observation{}, err
			}
		}
		column := &r.pending[0]
		r.pending = r.pending[1:]
		if column.variable == "" {
			if column.silent && column.index < len(r.cells) && len(r.cells[column.index]) > 0 {
				column.silent = false
				r.skipColumn(column.index, errors.New("it has no heading"))
			}
			continue
		}
		value, err := r.parseCell(r.cells[column.index])
		switch {
		case err != nil && !column.text && r.otherNotation.Match(r.cells[column.index]):
			// Skipping these would drop just the large readings, or just the negative ones.
			return Observation{}, r.file.errorAt(r.rows.Line(), fmt.Errorf("value %s: %w", quote(r.cells[column.index]), errNotation))
		case errors.Is(err, errMixedDecimalMarks):
			return Observation{}, r.file.errorAt(r.rows.Line(), err)
		case column.text && (err != nil || math.IsNaN(value)):
		case err != nil:
			r.file.skip(Skip{Line: r.rows.Line()}, "a cell of "+quote(r.header[column.index]), err)
		default:
			column.text = false
			observation := r.shared
			observation.Value = value
			if r.layout.variable == absent {
				observation.Variable = column.variable
			}
			return observation, nil
		}
	}
}

// nextRow reads a row, and leaves nothing pending if it has to be skipped.
func (r *delimitedReader) nextRow() (err error) {
	if r.cells, err = r.rows.Read(); errors.Is(err, io.EOF) {
		return io.EOF
	} else if err != nil {
		return r.file.errorAt(r.rows.Line(), err)
	}
	switch err := r.parseShared(); {
	case err == nil:
		r.pending = r.layout.values
	case errors.Is(err, errSeveralStations), errors.Is(err, errNotUTF8):
		return r.file.errorAt(r.rows.Line(), err)
	default:
		r.file.skip(Skip{Line: r.rows.Line()}, "the row", err)
	}
	return nil
}

func (r *delimitedReader) parseShared() (err error) {
	l, cells := &r.layout, r.cells
	if !r.fitsHeader() {
		return fmt.Errorf("it has %d cells, and the header has %d", len(cells), l.width)
	}
	// The time comes first, so that a repeated header is not taken for a station.
	stamp, zoned, err := r.parseTime()
	if err != nil {
		return err
	}
	if l.station != absent {
		if r.shared.Station, err = r.file.station(unguard(cells[l.station])); err != nil {
			return err
		}
	}
	if l.variable != absent {
		if r.shared.Variable, err = r.file.names.intern(variableName, unguard(cells[l.variable])); err != nil {
			return err
		}
	}
	if l.unit != absent {
		if r.shared.Unit, err = r.file.names.intern(unitName, unguard(cells[l.unit])); err != nil {
			return err
		}
	}
	if !zoned {
		if stamp, err = r.placeLocal(stamp); err != nil {
			return err
		}
	}
	r.shared.Time = stamp
	return checkYears(stamp)
}

// fitsHeader allows the row and the header to differ only by empty cells at the end.
func (r *delimitedReader) fitsHeader() bool {
	for i := r.layout.width; i < len(r.cells); i++ {
		if len(r.cells[i]) > 0 {
			return false
		}
	}
	for i := len(r.cells); i < r.layout.width; i++ {
		if r.header[i] != "" || i == r.layout.time {
			return false
		}
	}
	return true
}

func (r *delimitedReader) parseTime() (stamp time.Time, zoned bool, err error) {
	cell := r.cells[r.layout.time]
	text := cell
	switch {
	case r.layout.clock != absent:
		r.scratch = append(append(append(r.scratch[:0], cell...), ' '), r.cells[r.layout.clock]...)
		cell, text = r.scratch, r.scratch
	case r.layout.years && len(cell) == len("2006"):
		r.scratch = append(append(r.scratch[:0], cell...), "-01-01"...)
		text = r.scratch
	case len(cell) == len("2006-01") && cell[4] == '-':
		r.scratch = append(append(r.scratch[:0], cell...), "-01"...)
		text = r.scratch
	}
	if stamp, zoned, ok := parseCalendarTime(text); ok {
		return stamp, zoned, nil
	}
	if stamp, ok := parseUnixText(cell); ok {
		return stamp, true, nil
	}
	return time.Time{}, false, fmt.Errorf("time %s is not understood; write it year first, as in 2019-06-01 12:15:00", quote(cell))
}

func (r *delimitedReader) placeLocal(wall time.Time) (time.Time, error) {
	r.file.usedZone = true
	zone := r.file.options.Zone
	if zone == time.UTC {
		return wall, nil
	}
	key := [2]string{r.shared.Station, r.shared.Variable}
	clock := r.clocks[key]
	if clock == nil {
		clock = new(wallClock)
		r.clocks[key] = clock
	}
	return clock.place(wall, zone)
}

// otherNotation matches 1,234.5, 1 234,5, 4,2, (4.2), 4.2- and a typographic minus.
const otherNotation = `^(-?\d{1,3}([,.'\p{Zs}]\d{3})+([.,]\d+)?|-?\d+,\d+|\([\d.,]+\)|[\d.,]+-|\x{2212}[\d.,]+)$`

var errNotation = errors.New("save numbers as in -1234.5, without thousands separators; a decimal comma needs semicolons between the columns")

var errMixedDecimalMarks = errors.New("the file has both commas and points in its numbers; save it without thousands separators")

// parseCell takes decimal commas where semicolons separate the cells, as
// spreadsheets write them in the countries that use both.
func (r *delimitedReader) parseCell(cell []byte) (float64, error) {
	mark := -1
	if r.delimiter == ';' {
		mark = bytes.IndexAny(cell, ".,")
	}
	if mark < 0 {
		return parseValue(cell)
	}
	r.scratch = append(r.scratch[:0], cell...)
	r.scratch[mark] = '.'
	if _, ok := parseDecimal(r.scratch); !ok {
		return parseValue(cell)
	}
	if r.decimalMark != 0 && r.decimalMark != cell[mark] {
		return 0, fmt.Errorf("value %s: %w", quote(cell), errMixedDecimalMarks)
	}
	r.decimalMark = cell[mark]
	return parseValue(r.scratch)
}
