package design

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

const (
	mostStatsBytes = 16 << 20
	statsKeys      = "targets, controls, mean, covariance, length and period"
)

// stats is the file. Numbers are pointers, or a null would be read as zero.
type stats struct {
	targets, controls []string
	mean              []*float64
	covariance        [][]*float64
	length            *float64
	period            string
}

// ReadStats reads a JSON file of means and covariances. Roles that are given
// replace the file's own.
func ReadStats(file io.Reader, roles Roles) (*Pool, error) {
	text, err := readText(file)
	if err != nil {
		return nil, err
	}
	var s stats
	if err := s.decode(text); err != nil {
		return nil, err
	}
	pool, err := s.pool()
	if err != nil {
		return nil, err
	}
	names := pool.moments.Names
	given := roles
	if given.Targets == nil {
		roles.Targets = names[:len(s.targets)]
	}
	if given.Controls == nil {
		roles.Controls = names[len(s.targets):]
	}
	pool.targets, pool.controls, err = roles.resolve(names)
	if given.Controls == nil {
		pool.controls = without(pool.controls, pool.targets)
	} else if given.Targets == nil && len(without(pool.targets, pool.controls)) > 0 {
		pool.targets = without(pool.targets, pool.controls)
	}
	return pool, err
}

func readText(file io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(file, mostStatsBytes+1))
	if err != nil {
		return nil, err
	} else if len(data) > mostStatsBytes {
		return nil, errors.New("the file is over 16 MB, too large for means and covariances; pass a record as FILE, without --stats")
	}
	var unmarked transform.Transformer = transform.Nop
	// JSON begins with an ASCII character, so a zero byte shows UTF-16.
	if zero := bytes.IndexByte(data, 0); zero == 0 || zero == 1 {
		unmarked = unicode.UTF16(unicode.Endianness(zero == 1), unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil || bytes.ContainsRune(text, utf8.RuneError) || bytes.ContainsRune(text, 0) {
		return nil, errors.New("this is not UTF-8 text; save the file as UTF-8")
	}
	return bytes.TrimLeft(text, "\ufeff"), nil
}

// decode goes key by key, since encoding/json lets a repeated key win silently.
func (s *stats) decode(text []byte) error {
	lineAt := func(offset int64) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage))); bad {
		return fmt.Errorf("line %d: this is not valid JSON (%w); --stats takes one object with the keys %s", lineAt(syntax.Offset), syntax, statsKeys)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if first, _ := decoder.Token(); first != json.Delim('{') {
		return fmt.Errorf("the file must hold one JSON object, with the keys %s", statsKeys)
	}
	fields := map[string]struct {
		into any
		kind string
	}{
		"targets":    {&s.targets, "a list of names"},
		"controls":   {&s.controls, "a list of names"},
		"mean":       {&s.mean, "a list of numbers, without quotes"},
		"covariance": {&s.covariance, "a list of rows, each a list of numbers without quotes"},
		"length":     {&s.length, "a number of periods, without quotes"},
		"period":     {&s.period, `a word such as "year"`},
	}
	seen := map[string]bool{}
	for decoder.More() {
		token, _ := decoder.Token() // the syntax is known to be right
		key, line := fmt.Sprint(token), lineAt(decoder.InputOffset())
		field, known := fields[key]
		switch {
		case !known:
			return fmt.Errorf("line %d: unknown key %q; the keys are %s", line, key, statsKeys)
		case seen[key]:
			return fmt.Errorf("line %d: %q is given twice; keep one", line, key)
		case decoder.Decode(field.into) != nil:
			return fmt.Errorf("line %d: %q must be %s", line, key, field.kind)
		}
		seen[key] = true
	}
	return nil
}

func (s *stats) pool() (*Pool, error) {
	names := slices.Concat(s.targets, s.controls)
	if len(s.targets) == 0 {
		return nil, errors.New(`"targets" is missing or empty; list at least one name`)
	} else if len(names) > mostCandidates {
		return nil, fmt.Errorf("there are %d stations and the most is %d; list fewer", len(names), mostCandidates)
	}
	for i := range names {
		if names[i] = strings.TrimSpace(names[i]); names[i] == "" {
			return nil, fmt.Errorf("name %d is empty; give every station a name", i+1)
		} else if slices.Contains(names[:i], names[i]) {
			return nil, fmt.Errorf("%q is listed twice; list each station once, as a target or as a control", names[i])
		}
	}
	m := targetcontrol.Moments{Targets: len(s.targets), Names: names}
	var err error
	if m.Mean, err = numbers(s.mean, names); err != nil {
		return nil, fmt.Errorf(`"mean" %w`, err)
	}
	if len(s.covariance) != len(names) {
		return nil, fmt.Errorf(`"covariance" has %d rows for %d stations; it must be square, with a row for each, targets first`, len(s.covariance), len(names))
	}
	for i, given := range s.covariance {
		row, err := numbers(given, names)
		if err != nil {
			return nil, fmt.Errorf(`"covariance" must be square and full, but the row of %s %w`, names[i], err)
		}
		m.Covariance = append(m.Covariance, row)
	}
	if err := checkCovariance(m); err != nil {
		return nil, err
	}
	pool := &Pool{moments: m, period: strings.TrimSpace(s.period)}
	if s.length != nil {
		if *s.length < 1 || *s.length > math.MaxInt32 || *s.length != math.Trunc(*s.length) {
			return nil, fmt.Errorf(`"length" is %v; give the whole number of periods in the record`, *s.length)
		}
		pool.Length = int(*s.length)
	}
	return pool, nil
}

func numbers(given []*float64, names []string) ([]float64, error) {
	if len(given) != len(names) {
		return nil, fmt.Errorf("has %d numbers for %d stations; give one for each, targets first", len(given), len(names))
	}
	values := make([]float64, len(given))
	for i, value := range given {
		if value == nil {
			return nil, fmt.Errorf("has null for %s; give a number", names[i])
		}
		values[i] = *value
	}
	return values, nil
}

// checkCovariance tests the whole matrix, whichever stations are then used.
func checkCovariance(m targetcontrol.Moments) error {
	const rule = `"covariance" must be symmetric and positive semi-definite`
	for i, row := range m.Covariance {
		if row[i] == 0 {
			return fmt.Errorf("%s has a variance of zero, so it never varies and tells nothing; leave it out", m.Names[i])
		}
	}
	// A change of one SD at the first station is a design that any sound matrix allows.
	m.Targets = 1
	o := targetcontrol.Options{Expected: []float64{math.Sqrt(math.Abs(m.Covariance[0][0]))}}
	if _, err := targetcontrol.Evaluate(m, targetcontrol.EqualWeights(m), o); err != nil {
		return fmt.Errorf("%s: %w", rule, err)
	}
	return nil
}
