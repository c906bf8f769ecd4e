package format

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
	"github.com/gaugewatch/gaugewatch/ingest/internal/xlsx"
)

const (
	// headerDepth is how far down a sheet its header is looked for.
	headerDepth = 100
	// sheetsListed bounds the names in an error.
	sheetsListed = 30
)

// A workbook is an open xlsx file, with what is left of the size to which its rows may be laid out.
type workbook struct {
	*xlsx.Workbook
	bytesLeft int64
}

func openWorkbook(file io.Reader, rules *headingRules) (*Table, error) {
	opened, err := xlsx.Open(file)
	if err != nil {
		return nil, err
	}
	book := &workbook{opened, opened.MaxUnpacked}
	chosen, err := book.chooseSheet(rules)
	if err != nil {
		return nil, err
	}
	book.bytesLeft = book.MaxUnpacked
	source, err := book.openSheet(chosen)
	if err != nil {
		return nil, err
	}
	rules.sheetColumns = &source.columns
	t := &Table{rules: rules, source: source, release: source.rows.Close}
	if err = t.peek(headerDepth + sampleRows); err == nil {
		header, _ := rules.findHeader(t.ahead)
		err = t.start(header)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// chooseSheet takes the first sheet that has a header above dates.
func (book *workbook) chooseSheet(rules *headingRules) (xlsx.Sheet, error) {
	if rules.Sheet != "" || len(book.Sheets) == 0 {
		return book.sheetNamed(rules.Sheet)
	}
	chosen, best := 0, noMatch
	for i := 0; i < len(book.Sheets) && len(book.Sheets) > 1 && best != namesDates; i++ {
		source, err := book.openSheet(book.Sheets[i])
		if err != nil {
			return xlsx.Sheet{}, err
		}
		_, quality := rules.findHeader(firstRows(source, headerDepth))
		if err := errors.Join(source.rows.Close(), book.spend(0)); err != nil {
			return xlsx.Sheet{}, fmt.Errorf("sheet %s: %w, or name the sheet to read with --sheet", text.Quote(book.Sheets[i].Name), err)
		}
		if quality > best {
			chosen, best = i, quality
		}
	}
	for i, sheet := range book.Sheets {
		if i != chosen {
			rules.Note(fmt.Sprintf("sheet %s was skipped, and %s read (see --sheet)", text.Quote(sheet.Name), text.Quote(book.Sheets[chosen].Name)))
		}
	}
	return book.Sheets[chosen], nil
}

func (book *workbook) sheetNamed(name string) (xlsx.Sheet, error) {
	var names []string
	for i, sheet := range book.Sheets {
		switch {
		case strings.EqualFold(sheet.Name, name):
			return sheet, nil
		case i < sheetsListed:
			names = append(names, text.Quote(sheet.Name))
		case i == sheetsListed:
			names = append(names, fmt.Sprintf("and %d more", len(book.Sheets)-i))
		}
	}
	if len(names) == 0 {
		return xlsx.Sheet{}, errors.New("it has no sheet of cells; save the readings as xlsx or CSV")
	}
	return xlsx.Sheet{}, fmt.Errorf("the workbook has no such sheet to read; --sheet can be one of [%s]", strings.Join(names, " "))
}

// spend counts rows as they would stand in CSV. A few bytes of a workbook can stand for a long shared text, or for many empty cells.
func (book *workbook) spend(bytes int) error {
	if book.bytesLeft -= int64(bytes); book.bytesLeft < 0 {
		return fmt.Errorf("the workbook's rows come to more than %d MiB as CSV, the most for its size; delete the cells that are not needed", book.MaxUnpacked>>20)
	}
	return nil
}
