package format

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// Plain JSON is objects: one on each line, in an array, or in an array inside an
// object that may name their station. An object is a long or a wide table's row.

const maxKeys = 1 << 16

func isJSON(head []byte) bool {
	s := newScanner(bytes.NewReader(bytes.TrimLeft(head, "\ufeff")))
	// A title in brackets, and a heading such as [time], are not JSON.
	opening := s.peek()
	s.next()
	return opening == '{' || opening == '[' && strings.IndexByte("{[]\"-0123456789", s.peek()) >= 0
}

// field is a member of an object.
type field struct {
	key, value string
	meaning
}

type meaning struct {
	role role
	firm bool
	// qualifies is "x" for the key "x_flag".
	qualifies string
}

type jsonReader struct {
	*scanner
	out      *records
	meanings map[string]meaning
	// seen holds the keys that have had a number (true) or were reported as unused (false).
	seen map[string]bool
}

func readJSON(file text.File, out *records) error {
	r := jsonReader{newScanner(file.Text), out, map[string]meaning{}, map[string]bool{}}
	// In JSON Lines a damaged line costs only itself.
	if !regexp.MustCompile(`\A(\s*(//|#|` + "`" + `)[^\r\n]*)*\s*\{[^\r\n]*(\},?[ \t]*[\r\n]|[\r\n]+\{)`).Match(file.Head) {
		r.values()
		return r.err
	}
	lines, line := table.NewReader(file.Text, 0), new(bytes.Reader)
	for {
		content, err := lines.ReadLine()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return at(lines.Line(), err)
		}
		line.Reset(content)
		r.in.Reset(line)
		r.line, r.err = lines.Line(), nil
		if r.values(); errors.Is(r.err, errStopped) {
			return nil
		} else if r.err != nil {
			out.Skip(lines.Line(), false, "the line", errors.Unwrap(r.err))
		}
	}
}

func (r *jsonReader) values() {
	for r.peek() != 0 {
		if r.value(nil); r.peek() == ',' {
			r.next()
		}
	}
}

func (r *jsonReader) value(outer []field) {
	switch r.peek() {
	case '[':
		r.items(func() { r.value(outer) })
	case '{':
		r.object(outer)
	default:
		if line, item := r.line, r.scalar(); r.err == nil {
			r.out.Skip(line, false, "an item", fmt.Errorf("%s is not an object with a time and a value", text.Quote(item)))
		}
	}
}

func (r *jsonReader) meaningOf(key string) meaning {
	m, known := r.meanings[key]
	if !known {
		m.role, m.firm = r.out.roleOf(strings.TrimSpace(key))
		if flag := r.out.flag.FindStringSubmatch(key); flag != nil && m.role == measuredRole {
			m.role, m.qualifies = qualifierRole, flag[1]
		}
		if len(r.meanings) < maxKeys && len(key) <= 256 {
			r.meanings[key] = m
		}
	}
	return m
}

func holdsReadings(key string) bool {
	return slices.Contains([]string{"data", "readings", "observations", "values", "items", "records", "results", "rows", "measurements", "series"}, strings.ToLower(key))
}

func (r *jsonReader) object(outer []field) {
	line, wraps, timed := r.line, false, false
	fields := make([]field, 0, 8)
	r.members(func(key string) {
		m := r.meaningOf(key)
		names := m.role == stationRole || m.role == variableRole || m.role == unitRole
		switch next := r.peek(); {
		case (next == '[' || next == '{') && !timed && holdsReadings(key):
			wraps = true
			inherited := slices.DeleteFunc(append(slices.Clone(fields), outer...), func(f field) bool { return f.role < stationRole || f.role == valueRole })
			r.value(inherited[:min(len(inherited), 8)])
		case wraps && names:
			r.fail(fmt.Errorf("%s comes after the readings that it names; put it before them", text.Quote(key)))
		case len(fields) == maxKeys:
			r.fail(fmt.Errorf("an object has more than %d keys", maxKeys))
		case (next == '[' || next == '{') && m.role != qualifierRole:
			r.flat()
			fields = append(fields, field{key, string(next) + "...", m})
		default:
			timed = timed || m.role == timeRole || m.role == dateRole
			fields = append(fields, field{key, r.flat(), m})
		}
	})
	if r.err == nil && !wraps {
		if err := r.emit(line, fields, outer); errors.Is(err, errStopped) {
			r.fail(err)
		} else if err != nil {
			r.out.Skip(line, false, "the object", err)
		}
	}
}

func (r *jsonReader) emit(line int, fields, outer []field) error {
	var by [roleCount]field
	own := map[string]string{}
	for _, f := range fields {
		if had := by[f.role]; f.qualifies != "" {
			own[f.qualifies] = f.value
		} else if had.firm && f.firm {
			return fmt.Errorf("keys %s and %s mean the same", text.Quote(had.key), text.Quote(f.key))
		} else if had.key == "" || f.firm {
			by[f.role] = f
		}
	}
	for _, f := range outer {
		by[f.role] = cmp.Or(by[f.role], f)
	}
	reading := record{line: line, station: by[stationRole].value, time: cmp.Or(by[timeRole].value, by[dateRole].value), qualifier: by[qualifierRole].value}
	if by[dateRole].value != "" && r.out.dates.IsClock(by[timeRole].value) {
		reading.time = by[dateRole].value + " " + by[timeRole].value
	}
	long := by[valueRole].key != ""
	switch {
	case reading.time == "":
		return errors.New(`it has no "time"`)
	case !long && by[variableRole].key != "":
		return errors.New(`it has no "value"; write null for a missing reading`)
	}
	onlyValue := by[variableRole].key != "" || long && by[unitRole].key != ""
	for _, f := range fields {
		if f.role == timeRole || f.role == dateRole || f.role >= stationRole {
			continue
		}
		numeric, met := r.seen[f.key]
		wide := !onlyValue && f.role == measuredRole && (isNumber(f.value) || numeric || !met && r.out.IsMissing([]byte(f.value)))
		if len(r.seen) < maxKeys && len(f.key) <= 256 {
			r.seen[f.key] = wide
		}
		if wide {
			one := reading
			one.variable, one.value, one.qualifier = f.key, f.value, cmp.Or(own[f.key], reading.qualifier)
			if err := r.out.emit(one); err != nil {
				return err
			}
		} else if !met {
			r.out.Skip(line, true, "key "+text.Quote(f.key), errors.New("it is no part of a reading"))
		}
	}
	if !long {
		return nil
	}
	reading.variable, reading.value, reading.unit, reading.sensor = by[variableRole].value, by[valueRole].value, by[unitRole].value, by[sensorRole].value
	reading.qualifier = cmp.Or(own[by[valueRole].key], reading.qualifier)
	return r.out.emit(reading)
}
