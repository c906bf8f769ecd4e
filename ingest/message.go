package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/subject"
)

// Message is one message of the observation stream.
type Message struct {
	Subject string
	Data    []byte
	// Stored is when the stream stored it, and the time of readings that give none.
	Stored time.Time
	// Sequence is its number in the stream.
	Sequence uint64
}

// Rejection is a message, or one item of an array, that could not be used.
type Rejection struct {
	Reason string
	// Original is the item, or the whole payload. It shares the message's
	// memory, and need not be valid JSON or UTF-8.
	Original []byte
}

// Decoder turns messages into observations. Once it has seen a series' names,
// it allocates nothing for a usable message. The zero value is ready to use,
// by one goroutine at a time.
type Decoder struct {
	names   names
	scratch []byte
}

// Decode appends a message's observations to a slice, in stable time order,
// and returns it together with the message's rejections.
func (d *Decoder) Decode(observations []Observation, m Message) ([]Observation, []Rejection) {
	var rejections []Rejection
	add := func(fields *item, original []byte) {
		if observation, err := d.observation(fields, &m); err != nil {
			rejections = append(rejections, Rejection{err.Error(), original})
		} else {
			observations = append(observations, observation)
		}
	}
	before := len(observations)
	s := jsonScanner{data: bytes.TrimPrefix(m.Data, []byte("\ufeff"))}
	switch s.peek() {
	case '{':
		fields := d.scanItem(&s)
		add(&fields, m.Data)
	case '[':
		s.at++
		for first := true; s.more(first, ']'); first = false {
			s.peek()
			start := s.at
			fields := d.scanItem(&s)
			add(&fields, s.data[start:s.at])
		}
	case '"':
		add(&item{value: s.value()}, m.Data)
	default:
		// A bare number or word need not be JSON: "+4.2", ".5" and "NAN" are clear enough.
		add(&item{value: bytes.TrimSpace(s.data)}, m.Data)
		s.at = len(s.data)
	}
	if s.peek(); s.failed || s.at < len(s.data) {
		reason := fmt.Sprintf("the payload is not valid JSON from byte %d on: %s", s.at, quote(s.data[s.at:]))
		return observations[:before], []Rejection{{reason, m.Data}}
	}
	if added := observations[before:]; len(added) > 1 {
		slices.SortStableFunc(added, func(a, b Observation) int { return a.Time.Compare(b.Time) })
	}
	return observations, rejections
}

// item holds the JSON text of each field, or nil for one that is absent.
type item struct {
	station, variable, time, value, unit []byte
	problem                              error
}

var errNotObject = errors.New(`an array's items must be objects, such as {"time": 1559416500, "value": 4.2}`)

func (d *Decoder) scanItem(s *jsonScanner) (fields item) {
	if !s.accept('{') {
		s.value()
		return item{problem: errNotObject}
	}
	for first := true; s.more(first, '}'); first = false {
		s.failed = s.peek() != '"'
		key := s.value()
		s.expect(':')
		value := s.value()
		if s.failed {
			break
		}
		field := fields.named(key[1 : len(key)-1])
		if field == nil {
			field = fields.named(d.lowerCase(d.text(key)))
		}
		if field != nil {
			if *field != nil {
				fields.problem = fmt.Errorf("field %s is given twice", quote(d.text(key)))
			}
			*field = value
		}
	}
	return fields
}

func (i *item) named(key []byte) *[]byte {
	switch string(key) {
	case "station":
		return &i.station
	case "variable":
		return &i.variable
	case "time":
		return &i.time
	case "value":
		return &i.value
	case "unit":
		return &i.unit
	}
	return nil
}

// lowerCase lowers ASCII letters into scratch, which text may be.
func (d *Decoder) lowerCase(text []byte) []byte {
	d.scratch = append(d.scratch[:0], text...)
	for i, c := range d.scratch {
		if 'A' <= c && c <= 'Z' {
			d.scratch[i] += 'a' - 'A'
		}
	}
	return d.scratch
}

// text returns what a JSON string stands for, valid until scratch is used again.
func (d *Decoder) text(quoted []byte) []byte {
	inside := quoted[1 : len(quoted)-1]
	if bytes.IndexByte(inside, '\\') < 0 {
		return inside
	}
	d.scratch = appendUnescaped(d.scratch[:0], inside)
	return d.scratch
}

func given(field []byte) bool { return field != nil && string(field) != "null" }

func (d *Decoder) observation(fields *item, m *Message) (o Observation, err error) {
	if fields.problem != nil {
		return o, fields.problem
	}
	if o.Value, err = d.value(fields.value); err != nil {
		return o, err
	}
	var stationToken, variableToken string
	if tokens, ok := strings.CutPrefix(m.Subject, subject.ObservationPrefix); ok {
		stationToken, variableToken, _ = strings.Cut(tokens, ".")
	}
	if !given(fields.station) && stationToken == "" {
		return o, fmt.Errorf("neither the payload nor subject %s names a station", quote(m.Subject))
	}
	if !given(fields.variable) && strings.Contains(variableToken, ".") {
		return o, fmt.Errorf("subject %s goes on after the station and the variable; write a dot in a name as %%2E", quote(m.Subject))
	}
	if variableToken == "" {
		variableToken = defaultVariable
	}
	if o.Station, err = d.name(stationName, fields.station, stationToken); err != nil {
		return o, err
	}
	if o.Variable, err = d.name(variableName, fields.variable, variableToken); err != nil {
		return o, err
	}
	if given(fields.unit) {
		if o.Unit, err = d.name(unitName, fields.unit, ""); err != nil {
			return o, err
		}
	}
	o.Time = m.Stored.UTC()
	if given(fields.time) {
		if o.Time, err = d.time(fields.time); err != nil {
			return o, err
		}
	}
	return o, checkYears(o.Time)
}

func (d *Decoder) name(kind nameKind, field []byte, token string) (string, error) {
	switch {
	case !given(field):
		d.scratch = subject.AppendDecoded(d.scratch[:0], token)
		return d.names.intern(kind, d.scratch)
	case field[0] != '"':
		return "", fmt.Errorf("%s %s is not a string; put it in quotes", kind, quote(field))
	}
	return d.names.intern(kind, d.text(field))
}

func (d *Decoder) value(field []byte) (float64, error) {
	switch {
	case len(field) == 0:
		return 0, errors.New(`there is no "value"; send null for a missing reading`)
	case len(field) > 1 && field[0] == '"':
		field = bytes.TrimSpace(d.text(field))
	}
	return parseValue(field)
}

func (d *Decoder) time(field []byte) (time.Time, error) {
	if field[0] != '"' {
		if seconds, ok := parseDecimal(field); ok {
			return unixTime(seconds)
		}
	} else {
		field = d.text(field)
		if t, zoned, ok := parseCalendarTime(field); ok && zoned {
			return t, nil
		} else if ok {
			return t, fmt.Errorf("time %s has no offset; end it with Z or one such as -07:00", quote(field))
		}
		if t, ok := parseUnixText(field); ok {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("time %s is neither RFC 3339 nor Unix seconds", quote(field))
}
