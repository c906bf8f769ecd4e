package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// format is one kind of file. Both functions get the start of the file's text,
// which is valid until the text is read.
type format struct {
	recognises func(head []byte) bool
	open       func(file *FileReader, text io.Reader, head []byte) (formatReader, error)
}

// formatReader returns a file's observations, then io.EOF.
type formatReader interface {
	read() (Observation, error)
}

// formats lists the formats in the order they are tried, the most general last.
func formats() []format {
	return []format{
		{isDelimited, openDelimited},
	}
}

// FileOptions say what a file leaves open.
type FileOptions struct {
	// Name is the file's path. It is shown in errors and, without its folder
	// and extensions, names the station when nothing else does.
	Name string
	// Station replaces the station that the file names. A file that names
	// several is then an error.
	Station string
	// Zone is the time zone of times without an offset; nil means UTC.
	Zone *time.Location
	// OnSkip is told of each row, cell or column that cannot be used. When it
	// is nil, the first of them is an error.
	OnSkip func(Skip)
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
type FileReader struct {
	options FileOptions
	format  formatReader
	names   names
	// namedStation is the first station that the file names.
	namedStation       string
	usedZone           bool
	readAny            bool
	firstSkip          error
	onlyColumnsSkipped bool
}

// NewFileReader reads the start of a file, and fails if its format is unknown.
func NewFileReader(file io.Reader, options FileOptions) (*FileReader, error) {
	f := &FileReader{options: options}
	if options.Zone == nil {
		f.options.Zone = time.UTC
	}
	if options.Station != "" {
		var err error
		if f.options.Station, err = cleanName(stationName, options.Station); err != nil {
			return nil, err
		}
	}
	decoded, head, err := text.Open(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", options.Name, err)
	}
	if len(bytes.TrimSpace(head)) == 0 {
		return nil, fmt.Errorf("%s is empty; it needs at least a header, such as %s", options.Name, CSVHeader)
	}
	for _, candidate := range formats() {
		if candidate.recognises(head) {
			if f.format, err = candidate.open(f, decoded, head); err != nil {
				return nil, err
			}
			return f, nil
		}
	}
	return nil, fmt.Errorf("%s is not in a format that gaugewatch reads; save it as CSV", options.Name)
}

// Read returns the next observation, and io.EOF after the last. A file in
// which everything was skipped ends with another error.
func (f *FileReader) Read() (Observation, error) {
	observation, err := f.format.read()
	switch {
	case f.firstSkip != nil && f.options.OnSkip == nil:
		return Observation{}, f.firstSkip
	case err == nil:
		f.readAny = true
	case errors.Is(err, io.EOF) && !f.readAny && f.firstSkip != nil:
		return Observation{}, fmt.Errorf("no usable reading: %w", f.firstSkip)
	}
	return observation, err
}

// UsedZone reports whether a time read so far had no offset, and so was taken
// to be in FileOptions.Zone.
func (f *FileReader) UsedZone() bool { return f.usedZone }

func (f *FileReader) errorAt(line int, cause error) error {
	return fmt.Errorf("%s line %d: %w", f.options.Name, line, cause)
}

func (f *FileReader) skip(where Skip, what string, cause error) {
	// A skipped row says more about why a file gave nothing than a column does.
	if f.firstSkip == nil || f.onlyColumnsSkipped && !where.WholeColumn {
		f.onlyColumnsSkipped = where.WholeColumn
		f.firstSkip = f.errorAt(where.Line, cause)
	}
	if f.options.OnSkip != nil {
		where.Reason = fmt.Sprintf("skipped %s: %v", what, cause)
		f.options.OnSkip(where)
	}
}

// defaultStation names the station of a file that names none.
func (f *FileReader) defaultStation() (string, error) {
	if f.options.Station != "" {
		return f.options.Station, nil
	}
	name := filepath.Base(f.options.Name)
	// Only known extensions go beyond the first, so that "st.mary.csv" is not "st".
	for _, packed := range []string{".gz", ".GZ", ".gzip"} {
		name = strings.TrimSuffix(name, packed)
	}
	station, err := cleanName(stationName, strings.TrimSuffix(name, filepath.Ext(name)))
	if err != nil {
		return "", fmt.Errorf("%s names no station, and its own name will not do (%w); pass --station", f.options.Name, err)
	}
	return station, nil
}

var errSeveralStations = errors.New("--station would merge their series, so leave it out")

// station returns the station to use for one that the file names.
func (f *FileReader) station(named []byte) (string, error) {
	switch {
	case f.options.Station == "":
		return f.names.intern(stationName, named)
	case f.namedStation == "":
		f.namedStation = string(named)
	case len(named) > 0 && f.namedStation != string(named):
		return "", fmt.Errorf("the file names both %s and %s; %w", quote(f.namedStation), quote(named), errSeveralStations)
	}
	return f.options.Station, nil
}
