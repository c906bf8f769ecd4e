package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// A workbook is held in memory as it is packed. Parts that unpack to more than
// maxPartInMemory go to temporary files.
const (
	maxWorkbook     = 256 << 20
	maxUnpacked     = 2 << 30
	maxPartInMemory = 16 << 20
	// maxInflation is several times what a sheet of constant readings reaches.
	maxInflation = 200
	// headerDepth is how far down a sheet its header is looked for.
	headerDepth = 100
)

// recoverAsError turns a panic of the workbook library on a damaged file into an error.
func recoverAsError(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("the workbook is damaged (%v); save it again, or as CSV", cause)
	}
}

func openWorkbook(file io.Reader, rules *headingRules) (t *Table, err error) {
	packed, err := io.ReadAll(io.LimitReader(file, maxWorkbook+1))
	if err != nil {
		return nil, err
	} else if len(packed) > maxWorkbook {
		return nil, fmt.Errorf("the workbook is larger than %d MiB; save it as CSV", maxWorkbook>>20)
	}
	var book *excelize.File
	defer func() {
		if err != nil && book != nil {
			err = errors.Join(err, book.Close())
		}
	}()
	defer recoverAsError(&err)
	limit := min(maxUnpacked, maxPartInMemory+maxInflation*int64(len(packed)))
	book, err = excelize.OpenReader(bytes.NewReader(packed), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: maxPartInMemory})
	if err != nil {
		return nil, fmt.Errorf("it is not an xlsx workbook that can be read (%w); save it as CSV", err)
	}
	name, err := chooseSheet(book, rules)
	if err != nil {
		return nil, err
	}
	source, err := openSheet(book, name)
	if err != nil {
		return nil, err
	}
	t = &Table{rules: rules, source: source, release: func() error { return errors.Join(source.rows.Close(), book.Close()) }}
	if err = t.peek(headerDepth + sampleRows); err == nil {
		header, _ := rules.findHeader(t.ahead)
		err = t.start(header)
	}
	if err != nil {
		return nil, errors.Join(err, source.rows.Close())
	}
	return t, nil
}

// chooseSheet takes the first sheet that has a header above dates.
func chooseSheet(book *excelize.File, rules *headingRules) (chosen string, err error) {
	names, best := book.GetSheetList(), noMatch
	for _, name := range names {
		if rules.Sheet != "" {
			if strings.EqualFold(name, rules.Sheet) {
				return name, nil
			}
			continue
		}
		source, err := openSheet(book, name)
		if err != nil {
			continue // A chart has no rows.
		}
		_, quality := rules.findHeader(firstRows(source, headerDepth))
		if err := source.rows.Close(); err != nil {
			return "", err
		}
		if chosen == "" || quality > best {
			chosen, best = name, quality
		}
		if best == namesDates {
			break
		}
	}
	if chosen == "" {
		return "", fmt.Errorf("the workbook has no such sheet to read; --sheet can be one of %q", names)
	}
	for _, name := range names {
		if name != chosen {
			rules.Note(fmt.Sprintf("sheet %s was skipped, and %s read (see --sheet)", text.Quote(name), text.Quote(chosen)))
		}
	}
	return chosen, nil
}

// sheet streams a sheet's rows: numbers as stored rather than as shown, and dates year first.
type sheet struct {
	rows *excelize.Rows
	line int
	// dated holds the first row of each column that is shown as a date or a time.
	dated map[int]int
	// epoch is the day from which the workbook counts, in the 1900 system.
	epoch  float64
	cells  [][]byte
	buffer []byte
}

func openSheet(book *excelize.File, name string) (*sheet, error) {
	s := &sheet{dated: map[int]int{}}
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		s.epoch = 1462
	}
	// Streamed rows do not give a cell's style, so the first ones are also read as shown.
	shown, err := book.Rows(name)
	if err != nil {
		return nil, err
	}
	asDate := regexp.MustCompile(`(?i)^\d{1,4}[-/.]\d\d?[-/.]\d|\d:\d\d|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|年|^\d{4}-\d\d$`)
	for line := 1; line <= headerDepth+sampleRows && shown.Next(); line++ {
		cells, _ := shown.Columns() // Read reports a fault, with its row.
		for i, cell := range cells {
			if _, known := s.dated[i]; !known && len(cell) < 50 && asDate.MatchString(cell) && strings.ContainsAny(cell, "0123456789") {
				s.dated[i] = line
			} else if isNumber(cell) {
				delete(s.dated, i)
			}
		}
	}
	if err := shown.Close(); err != nil {
		return nil, err
	}
	s.rows, err = book.Rows(name)
	return s, err
}

func (s *sheet) Line() int { return s.line }

func (s *sheet) Read() (_ [][]byte, err error) {
	defer recoverAsError(&err)
	for s.rows.Next() {
		s.line++
		stored, err := s.rows.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, err
		}
		s.cells, s.buffer = s.cells[:0], s.buffer[:0]
		for i, cell := range stored {
			if first, dated := s.dated[i]; dated && s.line >= first {
				cell = s.date(cell)
			}
			start := len(s.buffer)
			s.buffer = append(s.buffer, strings.TrimSpace(cell)...)
			s.cells = append(s.cells, s.buffer[start:])
		}
		if len(s.buffer) > 0 {
			return s.cells, nil
		}
	}
	if err := s.rows.Error(); err != nil {
		return nil, err
	}
	return nil, io.EOF
}

func (s *sheet) date(cell string) string {
	const year10000 = 2958466
	switch days, err := strconv.ParseFloat(cell, 64); {
	case err != nil || !(days >= 0 && days < year10000):
		return cell
	case days < 1:
		return dates.Serial(days).Format(time.TimeOnly)
	default:
		if s.epoch == 0 && days < 60 {
			days++ // The 1900 system counts a 29 February that never was.
		}
		return strings.TrimSuffix(dates.Serial(days+s.epoch).Format(time.DateTime), " 00:00:00")
	}
}
