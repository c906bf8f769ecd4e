package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"
)

const (
	maxPointBytes = 64 << 10
	maxPointTags  = 64
)

// isLineProtocol tells InfluxDB line protocol from a bare value: every point has an '='.
func isLineProtocol(payload []byte) bool {
	return bytes.IndexByte(payload, '=') >= 0 || bytes.HasPrefix(payload, []byte("#")) && !meansMissing(payload)
}

// point is one line of line protocol:
//
//	measurement[,tag=text...] field=value[,field=value...] [timestamp]
//
// Its texts are valid until the next line is parsed.
type point struct {
	measurement []byte
	tags        []pointTag // sorted by key
	fields      []pointField
	time        time.Time // zero when the line gives none

	rest      []byte
	unescaped []byte
}

type pointTag struct{ key, value []byte }

type pointField struct {
	key []byte
	// text is the inside of a string, with its escapes, and nil for any other type.
	text   []byte
	number float64
}

func (p *point) parse(line []byte) error {
	if len(line) > maxPointBytes {
		return fmt.Errorf("it is longer than %d KiB; send fewer fields on a line", maxPointBytes>>10)
	}
	*p = point{rest: line, tags: p.tags[:0], fields: p.fields[:0], unescaped: p.unescaped[:0]}
	if p.measurement = p.name(false); len(p.measurement) == 0 {
		return errors.New("it does not start with a measurement")
	}
	if err := p.parseTags(); err != nil {
		return err
	}
	if !p.skipSpaces() {
		return errors.New("it has no fields; write it as in: water,station=mendon turbidity=4.2")
	}
	for more := true; more; more = p.accept(',') {
		if err := p.parseField(); err != nil {
			return err
		}
	}
	if len(p.rest) == 0 {
		return nil
	}
	if !p.skipSpaces() {
		return fmt.Errorf(`%s follows a string; write a quote inside one as \"`, quote(p.rest))
	}
	var err error
	p.time, err = pointTime(p.rest)
	return err
}

func (p *point) accept(c byte) bool {
	found := len(p.rest) > 0 && p.rest[0] == c
	if found {
		p.rest = p.rest[1:]
	}
	return found
}

func (p *point) skipSpaces() bool {
	before := len(p.rest)
	p.rest = bytes.TrimLeft(p.rest, " ")
	return len(p.rest) < before
}

// name reads up to a comma, a space or, if equalsEnds, an '='. A backslash
// escapes just those, and otherwise stands for itself, as Telegraf writes it.
func (p *point) name(equalsEnds bool) []byte {
	ends := func(c byte) bool { return c == ',' || c == ' ' || c == '=' && equalsEnds }
	start, i := len(p.unescaped), 0
	for ; i < len(p.rest) && !ends(p.rest[i]); i++ {
		if p.rest[i] == '\\' && i+1 < len(p.rest) && ends(p.rest[i+1]) {
			i++
		}
		p.unescaped = append(p.unescaped, p.rest[i])
	}
	p.rest = p.rest[i:]
	return p.unescaped[start:]
}

func (p *point) parseTags() error {
	for p.accept(',') {
		if len(p.tags) == maxPointTags {
			return fmt.Errorf("it has more than %d tags", maxPointTags)
		}
		key, paired := p.name(true), p.accept('=')
		value := p.name(true)
		if len(key) == 0 || !paired || len(value) == 0 || p.accept('=') {
			return fmt.Errorf(`tag %s is not key=value; put a \ before a space, comma or = in either`, quote(key))
		}
		p.tags = append(p.tags, pointTag{key, value})
	}
	slices.SortFunc(p.tags, func(a, b pointTag) int { return bytes.Compare(a.key, b.key) })
	for i := 1; i < len(p.tags); i++ {
		if bytes.Equal(p.tags[i-1].key, p.tags[i].key) {
			return fmt.Errorf("tag %s is given twice", quote(p.tags[i].key))
		}
	}
	return nil
}

func (p *point) parseField() error {
	field := pointField{key: p.name(true)}
	if len(field.key) == 0 || !p.accept('=') {
		return fmt.Errorf(`field %s is not key=value; put a \ before a space, comma or = in a name`, quote(field.key))
	}
	if p.accept('"') {
		end := 0
		for ; end < len(p.rest) && p.rest[end] != '"'; end++ {
			if p.rest[end] == '\\' {
				end++
			}
		}
		if end >= len(p.rest) {
			return fmt.Errorf("the string in field %s does not end on its line", quote(field.key))
		}
		field.text, p.rest = p.rest[:end], p.rest[end+1:]
	} else {
		end := bytes.IndexAny(p.rest, ", ")
		if end < 0 {
			end = len(p.rest)
		}
		var ok bool
		if field.number, ok = pointNumber(p.rest[:end]); !ok {
			return fmt.Errorf("field %s holds %s, which is no float, 64-bit integer, boolean or quoted string", quote(field.key), quote(p.rest[:end]))
		}
		p.rest = p.rest[end:]
	}
	p.fields = append(p.fields, field)
	return nil
}

// pointNumber reads 4.2, -4i, 4u, and a boolean as 1 or 0.
func pointNumber(text []byte) (float64, bool) {
	switch string(text) {
	case "t", "T", "true", "True", "TRUE":
		return 1, true
	case "f", "F", "false", "False", "FALSE":
		return 0, true
	case "":
		return 0, false
	}
	switch digits := text[:len(text)-1]; text[len(digits)] {
	case 'i':
		n, err := strconv.ParseInt(string(digits), 10, 64)
		return float64(n), err == nil
	case 'u':
		n, err := strconv.ParseUint(string(digits), 10, 64)
		return float64(n), err == nil
	}
	value, ok := parseDecimal(text)
	return value, ok && !math.IsInf(value, 0)
}

// pointTime reads a timestamp. InfluxDB is told the unit beside the payload,
// and a message has no such place, so the size decides. The unit is nanoseconds
// unless that gives a time within 116 days of the start of 1970. Then it is
// whichever other gives one from September 2001 to 2286, and at most one can.
func pointTime(text []byte) (time.Time, error) {
	n, err := strconv.ParseInt(string(text), 10, 64)
	switch {
	case err != nil:
		return time.Time{}, fmt.Errorf("timestamp %s is not a 64-bit integer", quote(text))
	case n >= 1e16 || n <= -1e16:
		return time.Unix(0, n).UTC(), nil
	case n >= 1e15:
		return time.UnixMicro(n).UTC(), nil
	case n >= 1e12 && n < 1e13:
		return time.UnixMilli(n).UTC(), nil
	case n >= 1e9 && n < 1e10:
		return time.Unix(n, 0).UTC(), nil
	}
	return time.Time{}, fmt.Errorf("the unit of timestamp %d is unclear; send Unix nanoseconds, and check the sender's clock", n)
}
