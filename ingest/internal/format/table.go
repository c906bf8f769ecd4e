package format

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// rows is a source of rows that are not blank. Cells are valid until the next Read.
type rows interface {
	Read() ([][]byte, error)
	Line() int
}

// row is a copy of a row.
type row struct {
	cells []string
	line  int
}

func (r row) cell(i int) string {
	if i < 0 || i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}

func (r row) filled() []string {
	return slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return cell == "" })
}

// text undoes the splitting of a title or a comment.
func (r row) text() string {
	joined, _ := text.Western(strings.Join(r.filled(), ", "))
	return joined
}

func copyRow(cells [][]byte, line int) row {
	r := row{make([]string, len(cells)), line}
	for i, cell := range cells {
		r.cells[i] = string(cell)
	}
	return r
}

func (r row) bytes() [][]byte {
	cells := make([][]byte, len(r.cells))
	for i, cell := range r.cells {
		cells[i] = []byte(cell)
	}
	return cells
}

// Table is a file's rows of data.
type Table struct {
	// Layout describes the last row read. It is replaced when a new header is met.
	Layout *Layout
	// Delimiter is 0 unless the file is delimited text.
	Delimiter byte

	rules   *headingRules
	dialect dialect
	line    int
	// Rows come from ahead, then from spool, then from source.
	ahead   []row
	spool   *table.Spool
	source  rows
	release func() error
	// between holds the last rows that were not data, for the next header.
	between []row
}

// Read returns the next row, valid until the next call, or io.EOF.
func (t *Table) Read() ([][]byte, error) {
	if len(t.ahead) > 0 {
		next := t.ahead[0]
		t.ahead, t.line = t.ahead[1:], next.line
		return next.bytes(), nil
	}
	cells, line, err := t.readSource()
	t.line = line
	return cells, err
}

func (t *Table) readSource() ([][]byte, int, error) {
	if t.spool != nil {
		cells, err := t.spool.Read()
		if !errors.Is(err, io.EOF) {
			return cells, t.spool.Line(), err
		}
		err, t.spool = t.spool.Close(), nil
		if err != nil {
			return nil, t.line, err
		}
	}
	cells, err := t.source.Read()
	if err != nil {
		err = at(t.source.Line(), err)
	}
	return cells, t.source.Line(), err
}

// Line returns the line on which the last row began.
func (t *Table) Line() int { return t.line }

// peek reads until count rows lie ahead, or the file ends.
func (t *Table) peek(count int) error {
	for len(t.ahead) < count {
		cells, line, err := t.readSource()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		t.ahead = append(t.ahead, copyRow(cells, line))
	}
	return nil
}

// Sample shows visit the rows that were read along with the header.
func (t *Table) Sample(visit func(cells [][]byte)) {
	for _, r := range t.ahead {
		visit(r.bytes())
	}
}

// LookAhead shows the coming rows to more, until it returns false or the file
// ends. Read still returns them. It overwrites the cells of the last Read, and may
// be called only once.
func (t *Table) LookAhead(more func(cells [][]byte) bool) error {
	for _, r := range t.ahead {
		if !more(r.bytes()) {
			return nil
		}
	}
	t.spool = new(table.Spool)
	for {
		cells, err := t.source.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return at(t.source.Line(), err)
		}
		if err := t.spool.Add(t.source.Line(), cells); err != nil || !more(cells) {
			return err
		}
	}
}

// Explain is given the last row if it is not data. It reports whether the row
// belongs to the format: a comment, or the header of a further table, which
// then takes effect.
func (t *Table) Explain(cells [][]byte) (bool, error) {
	const remembered = 200
	if t.dialect.name == "" {
		return false, nil
	}
	r := copyRow(cells, t.line)
	if !t.rules.isHeader(r) {
		if t.dialect.name == plainTable {
			return false, nil
		}
		if len(t.between) == remembered {
			t.between = t.between[1:]
		}
		t.between = append(t.between, r)
		return strings.HasPrefix(r.cell(0), "#") && t.dialect.name == "rdb" || r.cell(0) == toa5Mark, nil
	}
	if t.dialect.name == plainTable && slices.Equal(r.cells, t.Layout.Header) {
		return false, nil
	}
	if err := t.peek(t.dialect.headerRows + 1); err != nil {
		return false, err
	}
	above := t.between
	t.between = nil
	t.rules.Note(fmt.Sprintf("line %d starts another table", r.line))
	return true, t.describe(t.rules.newHeading(above, r, t.ahead))
}

// start reads the first header, which is among the rows that lie ahead.
func (t *Table) start(header int) error {
	if len(t.ahead) <= header {
		return errors.New("the file has no header")
	}
	h := t.rules.newHeading(t.ahead[:header], t.ahead[header], t.ahead[header+1:])
	t.ahead = h.below
	for _, d := range dialects() {
		if t.dialect = d; d.name == t.rules.Format || t.rules.Format == "" && d.recognises(h) {
			break
		}
	}
	if t.dialect.name != plainTable {
		t.rules.Note("read as format " + t.dialect.name)
	}
	if header > 0 && !isSeparatorLine(h.above[header-1]) {
		t.rules.Note(fmt.Sprintf("the header is on line %d; the lines above it hold no readings and were skipped", h.line))
	}
	return t.describe(h)
}

func (t *Table) describe(h *heading) error {
	t.line = h.line
	count := min(t.dialect.headerRows, len(h.below))
	// Files that have been through a script often lose the rows below the headings.
	if data := slices.IndexFunc(h.below[:count], t.rules.holdsDate); data >= 0 {
		count = data
	}
	h.extra, h.below = h.below[:count], h.below[count:]
	// A further table's rows say nothing about this one's columns.
	var beyond []row
	if next := slices.IndexFunc(h.below, t.rules.isHeader); next > 0 {
		h.below, beyond = h.below[:next], h.below[next:]
	}
	h.assignRoles()
	if err := t.dialect.describe(h); err != nil {
		return at(h.line, err)
	}
	if err := h.arrange(); err != nil {
		return at(h.line, err)
	}
	t.ahead, t.Layout = append(h.below, beyond...), &h.Layout
	return nil
}

// Close frees temporary files.
func (t *Table) Close() (err error) {
	if t.spool != nil {
		err = t.spool.Close()
	}
	if release := t.release; release != nil {
		t.release = nil
		err = errors.Join(err, release())
	}
	return err
}
