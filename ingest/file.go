package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// FileOptions say what a file leaves open, and override what is guessed from it.
type FileOptions struct {
	// Name is the file's path. It is shown in errors and, without its folder
	// and extensions, names the station when nothing else does.
	Name string
	// Station replaces the station that the file names. A file that names
	// several is then an error.
	Station string
	// Zone is the time zone of times without an offset. Nil means the one in
	// the file's header, or else UTC.
	Zone *time.Location
	// Format is one of those in docs/reference/files.md, such as "toa5", or "csv" for a plain table.
	Format string
	// Encoding names the code page of text without a byte-order mark, such as "windows-1250".
	Encoding string
	// DateOrder is "dmy", "mdy" or "ymd".
	DateOrder string
	// Delimiter separates cells, and Decimal ('.' or ',') a number's fraction.
	Delimiter, Decimal byte
	// Sheet names a workbook's sheet, and TimeColumn the heading of the times.
	Sheet, TimeColumn string
	// Rename gives variables other names. Units gives them units, by their new names.
	Rename, Units map[string]string
	// IgnoreQualifiers keeps values that a qualifier calls unusable.
	IgnoreQualifiers bool
	// OnSkip is told of each row, cell or column that cannot be used. When it
	// is nil, the first of them is an error.
	OnSkip func(Skip)
}

func dateOrders() map[string]dates.Order {
	return map[string]dates.Order{"": 0, "dmy": dates.DayFirst, "mdy": dates.MonthFirst, "ymd": dates.YearFirst}
}

// Validate reports an option that no file could satisfy.
func (o FileOptions) Validate() error {
	if _, known := dateOrders()[o.DateOrder]; !known {
		return fmt.Errorf("date order %s is unknown; choose dmy, mdy or ymd", quote(o.DateOrder))
	}
	if o.Format != "" && !slices.Contains(format.Names(), o.Format) {
		return fmt.Errorf("format %s is unknown; choose from %s", quote(o.Format), strings.Join(format.Names(), ", "))
	}
	if o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',' {
		return fmt.Errorf("the decimal mark must be a point or a comma, not %q", o.Decimal)
	}
	_, err := text.Encoding(o.Encoding)
	check := func(kind nameKind, name string) {
		if err == nil {
			_, err = cleanName(kind, name)
		}
	}
	if o.Station != "" {
		check(stationName, o.Station)
	}
	for _, name := range o.Rename {
		check(variableName, name)
	}
	for _, unit := range o.Units {
		check(unitName, unit)
	}
	return err
}

// Skip is a part of a file that could not be used.
type Skip struct {
	Line int
	// Reason says what was skipped, and why.
	Reason string
	// WholeColumn is set when more than this line is affected.
	WholeColumn bool
}

// FileReader streams the observations of one file, in the file's order. It
// recognises the format, the encoding and gzip by content.
//
// Delimited text and JSON Lines may still be growing: each complete row is
// returned without waiting for the next, unless the order of day and month is
// open. The kinds of the columns are judged from the rows that the first reads give.
type FileReader struct {
	options FileOptions
	rows    rowReader
	names   fileNames
	years   rowYears

	notes              []string
	qualifiers         map[string]*qualifierCount
	disqualified       int
	usedZone           bool
	readAny            bool
	firstSkip          error
	onlyColumnsSkipped bool
	ended              error
}

// NewFileReader reads the start of a file, and fails if its format is unknown.
func NewFileReader(file io.Reader, options FileOptions) (*FileReader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &FileReader{options: options, qualifiers: map[string]*qualifierCount{}}
	f.options.Station, _ = cleanName(stationName, options.Station) // Validate has checked all but an empty one.
	hints := format.Options{
		Format: options.Format, Sheet: options.Sheet, TimeColumn: options.TimeColumn, Delimiter: options.Delimiter,
		IsMissing: cellMeansMissing, Skip: f.skip, Note: f.note,
	}
	encoding, _ := text.Encoding(options.Encoding) // Validate has checked it.
	decoded, err := text.Open(file, encoding, func(start text.File) bool { return format.Enough(start, hints) })
	if err != nil {
		return nil, f.named(err)
	}
	if len(bytes.TrimSpace(decoded.Head)) == 0 {
		return nil, fmt.Errorf("%s is empty; it needs at least a header, such as %s", options.Name, CSVHeader)
	}
	table, err := format.Open(decoded, hints)
	if err != nil {
		return nil, f.named(err)
	}
	if err := f.rows.start(f, table); err != nil {
		return nil, errors.Join(f.named(err), table.Close())
	}
	return f, nil
}

// Read returns the next observation, and io.EOF after the last. A file in
// which everything was skipped ends with another error.
func (f *FileReader) Read() (Observation, error) {
	if f.ended != nil {
		return Observation{}, f.ended
	}
	observation, err := f.rows.read()
	switch {
	case f.firstSkip != nil && f.options.OnSkip == nil:
		err = f.firstSkip
	case err == nil:
		f.readAny = true
		f.years.add(observation.Time, f.rows.table.Line())
		return observation, nil
	case !errors.Is(err, io.EOF):
		err = f.named(err)
	case !f.readAny && f.firstSkip != nil:
		err = fmt.Errorf("no usable reading: %w", f.firstSkip)
	}
	_ = f.Close() // What was read stands, even if a temporary file stays.
	f.ended = err
	return Observation{}, err
}

// Close frees temporary files. It is needed only when reading stops before Read
// has returned an error or io.EOF, and leaves the file itself open.
func (f *FileReader) Close() error {
	f.ended = io.ErrClosedPipe
	return f.rows.table.Close()
}

// UsedZone reports whether a time read so far had no offset, and so was taken
// to be in FileOptions.Zone or, without one in that or the header, in UTC.
func (f *FileReader) UsedZone() bool { return f.usedZone }

// Notes describes for the user what has been guessed and seen so far: the
// format, the order of dates, units, qualifiers, stray dates. The wording may change.
func (f *FileReader) Notes() []string {
	notes := slices.Clone(f.notes)
	if len(f.names.units) > 0 {
		notes = append(notes, "units: "+strings.Join(f.names.units, ", "))
	}
	var seen []string
	for _, code := range slices.Sorted(maps.Keys(f.qualifiers)) {
		seen = append(seen, fmt.Sprintf("%s (%d)", quote(code), f.qualifiers[code].count))
	}
	if len(seen) > 0 {
		notes = append(notes, "qualifiers seen: "+strings.Join(seen, ", "))
	}
	if f.disqualified > 0 {
		notes = append(notes, fmt.Sprintf("%d values are missing because of their qualifiers (see --ignore-qualifiers)", f.disqualified))
	}
	return append(notes, f.years.strayNotes()...)
}

// maxListed bounds each list that Notes gives.
const maxListed = 40

func (f *FileReader) note(note string) {
	switch {
	case len(f.notes) > maxListed || slices.Contains(f.notes, note):
	case len(f.notes) == maxListed:
		f.notes = append(f.notes, "further notes are left out")
	default:
		f.notes = append(f.notes, note)
	}
}

type qualifierCount struct {
	count    int
	unusable bool
}

// disqualifies counts a qualifier, and reports whether it makes its value missing.
func (f *FileReader) disqualifies(code []byte) bool {
	seen := f.qualifiers[string(code)]
	if seen == nil {
		seen = &qualifierCount{unusable: format.Unusable(string(code))}
		if len(f.qualifiers) < maxListed {
			f.qualifiers[string(code)] = seen
		}
	}
	seen.count++
	return seen.unusable && !f.options.IgnoreQualifiers
}

// named puts the file's name before an error.
func (f *FileReader) named(err error) error {
	if _, placed := errors.AsType[*format.LineError](err); placed {
		return fmt.Errorf("%s %w", f.options.Name, err)
	}
	return fmt.Errorf("%s: %w", f.options.Name, err)
}

func (f *FileReader) skip(line int, wholeColumn bool, what string, cause error) {
	// A skipped row says more about why a file gave nothing than a column does.
	if f.firstSkip == nil || f.onlyColumnsSkipped && !wholeColumn {
		f.onlyColumnsSkipped = wholeColumn
		f.firstSkip = f.named(&format.LineError{Line: line, Err: cause})
	}
	if f.options.OnSkip != nil {
		f.options.OnSkip(Skip{line, fmt.Sprintf("skipped %s: %v", what, cause), wholeColumn})
	}
}
