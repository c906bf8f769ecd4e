// Package format recognises the kinds of file that hold readings, and presents
// each as a [Table]: rows of text, and a [Layout] that says what is where.
// Turning that text into observations is the same for all, and is left to ingest.
//
// A new format is a file here, and a line in dialects or documents.
package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// A dialect is a maker's way of heading a table, in delimited text or a workbook.
type dialect struct {
	name       string
	recognises func(h *heading) bool
	// describe corrects what the headings alone suggest.
	describe func(h *heading) error
	// headerRows is the number of rows between the headings and the data.
	headerRows int
}

// dialects are tried in order, the most general last.
func dialects() []dialect {
	return []dialect{
		{"rdb", isRDB, describeRDB, 1},
		{"toa5", isTOA5, describeTOA5, 2},
		{"aquarius", isAquarius, describeAquarius, 0},
		{"exo", isEXO, describeEXO, 0},
		{"hobo", isHOBO, describeHOBO, 0},
		{"canada", isCanadian, describeCanadian, 0},
		{plainTable, func(*heading) bool { return true }, describePlain, 0},
	}
}

const plainTable = "csv"

// A document is a format in JSON. Its read function emits records.
type document struct {
	name       string
	recognises func(head []byte) bool
	read       func(file text.File, out *records) error
}

// documents are tried in order, the most general last.
func documents() []document {
	return []document{
		{"waterml", isWaterML, readWaterML},
		{"ogc", isOGC, readOGC},
		{"json", func([]byte) bool { return true }, readJSON},
	}
}

// Names lists the formats.
func Names() (names []string) {
	for _, d := range dialects() {
		names = append(names, d.name)
	}
	for _, d := range documents() {
		names = append(names, d.name)
	}
	return names
}

// Options override guesses, and receive what the user should be told.
type Options struct {
	Format, Sheet, TimeColumn string
	Delimiter                 byte
	// IsMissing knows the words for a missing reading.
	IsMissing func(cell []byte) bool
	// Skip is told of a part that is not read, and Note of a guess.
	Skip func(line int, wholeColumn bool, what string, why error)
	Note func(note string)
}

// LineError is a fault at one line of a file.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }
func (e *LineError) Unwrap() error { return e.Err }

// at places an error, unless it is nil, the end of the file or placed already.
func at(line int, err error) error {
	if _, placed := errors.AsType[*LineError](err); placed || err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return &LineError{line, err}
}

// Enough reports whether the start of a file shows its format and a first reading.
func Enough(file text.File, options Options) bool {
	if isJSON(file.Head) {
		return bytes.Contains(file.Head, []byte("}"))
	}
	return sniff(file, newHeadingRules(options)).match >= aboveDates
}

// Open recognises a file's format, and reads its header.
func Open(file text.File, options Options) (*Table, error) {
	rules := newHeadingRules(options)
	start := bytes.TrimSpace(file.Head[:min(len(file.Head), 512)])
	switch {
	case text.IsZip(file.Head):
		return openWorkbook(file.Text, rules)
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("it is an old or password-protected workbook; save it as CSV or xlsx")
	case bytes.IndexByte(firstLine(start), 0) >= 0 || bytes.HasPrefix(start, []byte("<")):
		return nil, errors.New("it is not in a format that gaugewatch reads; save it as CSV")
	}
	for _, d := range documents() {
		if d.name == options.Format || options.Format == "" && isJSON(file.Head) && d.recognises(file.Head) {
			return openDocument(file, d, rules), nil
		}
	}
	return openDelimited(file, rules)
}

func firstLine(text []byte) []byte {
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		return text[:end]
	}
	return text
}
