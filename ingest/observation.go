// Package ingest turns bytes into validated observations: files ([FileReader]),
// messages ([Decoder]) and the JetStream stream that stores them ([Source]).
package ingest

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// Observation is one reading of one series.
//
// Names are valid UTF-8 (NFC) of at most 200 bytes, without control characters or
// surrounding space. A station's name holds no '/', so "station/variable" names
// exactly one series.
type Observation struct {
	Station, Variable string
	// Time is in UTC, in the years 1 to 9999.
	Time time.Time
	// Value is NaN when the reading is missing, and otherwise at most 1e30 in
	// magnitude. Numeric sentinels such as -9999 are left as they are.
	Value float64
	// Unit may be empty.
	Unit string
}

// DefaultSentinels returns the numbers that mean "missing" unless configured otherwise.
func DefaultSentinels() []float64 { return []float64{-9999, -999999} }

const (
	defaultVariable = "value"
	maxNameBytes    = 200
	maxMagnitude    = 1e30
	// maxInterned bounds each table of names.
	maxInterned = 1 << 18
)

// nameKind says what a name is of.
type nameKind int

const (
	stationName nameKind = iota
	variableName
	unitName
)

func (k nameKind) String() string { return [...]string{"station", "variable", "unit"}[k] }

var errNotUTF8 = errors.New("is not valid UTF-8; save or send it as UTF-8")

// cleanName returns a name without its surrounding space, or why it is unusable.
func cleanName(kind nameKind, raw string) (string, error) {
	name := strings.TrimSpace(raw)
	if len(name) <= 3*maxNameBytes {
		name = norm.NFC.String(name) // macOS stores an accent apart from its letter.
	}
	switch {
	case name == "" && kind != unitName:
		return "", fmt.Errorf("the %s is empty", kind)
	case len(name) > maxNameBytes:
		return "", fmt.Errorf("%s %s is longer than %d bytes", kind, quote(name), maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsRune(name, utf8.RuneError):
		return "", fmt.Errorf("%s %s %w", kind, quote(name), errNotUTF8)
	case strings.ContainsFunc(name, unicode.IsControl):
		return "", fmt.Errorf("%s %s holds a control character", kind, quote(name))
	case kind == stationName && strings.Contains(name, "/"): // or two series could share one station/variable name
		return "", fmt.Errorf("station %s holds a \"/\", which separates station from variable; rename it", quote(name))
	}
	return name, nil
}

// names checks each spelling of a name once, and returns one string for it.
type names [unitName + 1]map[string]string

func (n *names) intern(kind nameKind, raw []byte) (string, error) {
	if name, ok := n[kind][string(raw)]; ok {
		return name, nil
	}
	spelling := string(raw)
	name, err := cleanName(kind, spelling)
	if err != nil || len(spelling) > 2*maxNameBytes {
		return strings.Clone(name), err
	}
	if n[kind] == nil || len(n[kind]) >= maxInterned {
		n[kind] = map[string]string{}
	}
	n[kind][spelling] = name
	return name, nil
}

// quote shows a piece of input in a message, cut to a readable length.
func quote[T string | []byte](input T) string { return text.Quote(input) }

// parseValue reads a decimal number, or a word for a missing reading as NaN.
func parseValue(text []byte) (float64, error) {
	if value, ok := parseDecimal(text); ok {
		if math.Abs(value) > maxMagnitude {
			return 0, fmt.Errorf("value %s is beyond %g in magnitude", quote(text), maxMagnitude)
		}
		return value, nil
	}
	if meansMissing(text) {
		return math.NaN(), nil
	}
	return 0, fmt.Errorf("value %s is not a finite number", quote(text))
}

// meansMissing knows the words of loggers, spreadsheets, R and the USGS.
func meansMissing(text []byte) bool {
	var lower [8]byte
	if len(text) > len(lower) {
		return false
	}
	for i, c := range text {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		lower[i] = c
	}
	switch string(lower[:len(text)]) {
	case "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nil", "missing", "-", "--", "---", "***",
		"ice", "eqp", "ssn", "bkw", "dis", "dry", "fld", "mnt", "pr", "rat", "zfl":
		return true
	}
	return false
}
