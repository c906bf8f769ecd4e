package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"golang.org/x/text/width"

	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
)

// numberReader reads a file's values, in the one notation that the file uses.
type numberReader struct {
	// mark is the decimal mark, or 0 while it is unknown.
	mark byte
	// groups is set once the other mark is known to separate thousands: the
	// user has named the decimal mark, or a number has had both.
	groups bool
	// semicolons are what spreadsheets put between cells where the mark is a comma.
	semicolons bool
	// delimited is unset for JSON and workbooks, whose own numbers always have a point.
	delimited             bool
	point, comma, refused *regexp.Regexp
	scratch               []byte
}

func (n *numberReader) start(mark byte, table *format.Table) {
	*n = numberReader{
		mark: mark, groups: mark != 0, semicolons: table.Delimiter == ';', delimited: table.Delimiter != 0,
		point:   regexp.MustCompile(`^[-+]?([1-9]\d{0,2}([,'’\p{Zs}]\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?$`),
		comma:   regexp.MustCompile(`^[-+]?([1-9]\d{0,2}([.'’\p{Zs}]\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?$`),
		refused: regexp.MustCompile(`^(\([\d.,]+\)|[\d.,]+-)$`),
	}
	table.Sample(func(cells [][]byte) {
		for _, column := range table.Layout.Values {
			if column.Text || column.Silent || column.Index >= len(cells) {
				continue
			}
			if cell := cells[column.Index]; n.mark == 0 || !n.groups && hasBothMarks(cell) {
				n.learn(plainCharacters(cell))
			}
		}
	})
}

func plainCharacters(cell []byte) []byte {
	return bytes.ReplaceAll(width.Narrow.Bytes(cell), []byte("\u2212"), []byte("-"))
}

func hasBothMarks(cell []byte) bool {
	return bytes.IndexByte(cell, ',') >= 0 && bytes.IndexByte(cell, '.') >= 0
}

// learn takes in what a number shows of the notation.
func (n *numberReader) learn(cell []byte) {
	if shown := n.markShown(cell); shown != 0 && (n.mark == 0 || n.mark == shown) {
		n.mark, n.groups = shown, n.groups || hasBothMarks(cell)
	}
}

// markShown returns the decimal mark if a number allows only one.
func (n *numberReader) markShown(cell []byte) byte {
	switch point, comma := n.point.Match(cell), n.comma.Match(cell); {
	case point == comma || !bytes.ContainsAny(cell, "0123456789"):
		return 0
	case point:
		return '.'
	}
	return ','
}

// cellMeansMissing adds the errors of spreadsheets' formulas to the words for missing.
func cellMeansMissing(cell []byte) bool {
	switch string(cell) {
	case "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "–", "—", "?", ".":
		return true
	}
	return meansMissing(cell) || bytes.EqualFold(cell, []byte("no data"))
}

func (n *numberReader) parse(cell []byte) (float64, error) {
	value, ok := parseDecimal(cell)
	plain := !n.delimited || n.mark == '.' || n.mark == 0 && !n.semicolons
	if ok && math.Abs(value) <= maxMagnitude && (plain || bytes.IndexByte(cell, '.') < 0) {
		return value, nil
	}
	if cellMeansMissing(cell) {
		return math.NaN(), nil
	}
	// Most numbers with a decimal comma need no more than this.
	if n.scratch = append(n.scratch[:0], cell...); n.mark == ',' && !ok {
		if at := bytes.IndexByte(cell, ','); at >= 0 {
			n.scratch[at] = '.'
		}
		if _, ok := parseDecimal(n.scratch); ok {
			return parseValue(n.scratch)
		}
	}
	return n.parseSpelt(cell)
}

var errMixedMarks = errors.New("the file has both commas and points as decimal marks; save it with one, and without thousands separators")

// parseSpelt reads a number with separators, a typographic minus or full-width digits.
func (n *numberReader) parseSpelt(cell []byte) (float64, error) {
	if len(cell) > 100 {
		return parseValue(cell)
	}
	spelt := plainCharacters(cell)
	if n.refused.Match(spelt) {
		// Skipping these would drop just the negative readings.
		return 0, fatal{fmt.Errorf("value %s: save numbers as in -1234.5, with the minus sign in front", quote(cell))}
	}
	if !bytes.ContainsAny(spelt, "0123456789") || !n.point.Match(spelt) && !n.comma.Match(spelt) {
		return parseValue(cell)
	}
	at := bytes.IndexAny(spelt, ".,")
	switch shown := n.markShown(spelt); {
	case at < 0:
	case shown != 0 && n.mark != 0 && shown != n.mark:
		return 0, fatal{fmt.Errorf("value %s: %w", quote(cell), errMixedMarks)}
	case shown != 0:
		n.learn(spelt)
	case n.mark == 0 && (n.semicolons || spelt[at] == '.'):
		n.mark = spelt[at]
	case spelt[at] != n.mark && !n.groups:
		return 0, fatal{fmt.Errorf("value %s could have a decimal mark or a thousands separator; pass --decimal point or --decimal comma", quote(cell))}
	}
	return parseValue(bytes.Map(func(r rune) rune {
		switch {
		case r == rune(n.mark):
			return '.'
		case !strings.ContainsRune("0123456789+-eE", r):
			return -1
		}
		return r
	}, spelt))
}
