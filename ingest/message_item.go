package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

// item holds the JSON text of each field, or nil for one that is absent.
type item struct {
	station, variable, time, value, unit []byte
	// otherTime is the time under another usual key, and otherTimes their number.
	otherTime  []byte
	otherTimes int
	// timeLike is the key of an unknown field that seems to hold a time.
	timeLike []byte
	problem  error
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
			lower := d.lowerCase(d.text(key))
			if field = fields.named(lower); field == nil {
				fields.noteTime(key, lower, value)
			}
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

// noteTime looks for the time in a field that is not one of ours, lest the
// reading be dated by its arrival without a word.
func (i *item) noteTime(key, lowerKey, value []byte) {
	if !given(value) {
		return
	}
	switch string(lowerKey) {
	case "timestamp", "time_stamp", "@timestamp", "ts", "datetime", "date_time":
		i.otherTime = value
		i.otherTimes++
		return
	}
	text := bytes.Trim(value, `"`)
	_, _, timeLike := parseCalendarTime(text)
	hinted := string(lowerKey) == "t" || bytes.HasSuffix(lowerKey, []byte("_at"))
	for _, word := range [...]string{"time", "date", "epoch", "unix"} {
		hinted = hinted || bytes.Contains(lowerKey, []byte(word))
	}
	if number, ok := parseDecimal(text); ok {
		timeLike = hinted && number >= 1e9
	} else if hinted && len(text) > 0 && isDigit(text[0]) {
		timeLike = timeLike || bytes.ContainsAny(text, ":/-.")
	}
	if timeLike {
		i.timeLike = key
	}
}

// stamp returns the text of the reading's time, if it has one.
func (i *item) stamp() ([]byte, error) {
	switch {
	case given(i.time):
		return i.time, nil
	case i.otherTimes > 1:
		return nil, errors.New(`several fields could be the time; name the right one "time"`)
	case i.time == nil && i.otherTime == nil && i.timeLike != nil:
		return nil, fmt.Errorf(`field %s seems to hold a time; name it "time", or add "time": null to date the reading by its arrival`,
			quote(i.timeLike[1:len(i.timeLike)-1]))
	}
	return i.otherTime, nil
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
	stationToken, variableToken := subjectTokens(m.Subject)
	if !given(fields.station) && stationToken == "" {
		return o, fmt.Errorf("neither the payload nor subject %s names a station", quote(m.Subject))
	}
	if !given(fields.variable) {
		if err := checkVariableToken(variableToken, m); err != nil {
			return o, err
		}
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
	stamp, err := fields.stamp()
	if o.Time = m.Stored.UTC(); stamp != nil {
		o.Time, err = d.time(stamp)
	}
	if err != nil {
		return o, err
	}
	return o, checkYears(o.Time)
}

// subjectTokens returns what follows the prefix. A token that names nothing is
// empty: ours for the empty name, and the "/" that stands for an empty level of
// an MQTT topic.
func subjectTokens(name string) (station, variable string) {
	if tokens, ok := strings.CutPrefix(name, subject.ObservationPrefix); ok {
		station, variable, _ = strings.Cut(strings.TrimSuffix(tokens, "./"), ".")
	}
	if station == "/" || station == subject.Encode("") {
		station = ""
	}
	return station, variable
}

func checkVariableToken(token string, m *Message) error {
	if strings.Contains(token, ".") {
		return fmt.Errorf("subject %s goes on after the station and the variable; write a dot in a name as %%2E, and a / in an MQTT topic as %%2F", quote(m.Subject))
	}
	return nil
}

// appendToken appends the name that a token stands for. The server writes a dot
// in an MQTT topic as "//".
func appendToken(name []byte, token string) []byte {
	for {
		part, rest, dotted := strings.Cut(token, "//")
		if name = subject.AppendDecoded(name, part); !dotted {
			return name
		}
		name, token = append(name, '.'), rest
	}
}

func (d *Decoder) name(kind nameKind, field []byte, token string) (string, error) {
	switch {
	case !given(field):
		d.scratch = appendToken(d.scratch[:0], token)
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
