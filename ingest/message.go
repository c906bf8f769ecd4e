package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

// Message is one message of the observation stream.
type Message struct {
	Subject string
	Data    []byte
	// Stored is when the stream stored it, and the time of readings that give none.
	Stored time.Time
	// Sequence is its number in the stream.
	Sequence uint64
	// Sender is the value of its SenderHeader, or empty.
	Sender string
}

// SenderHeader is the header in which a sender that wants to hear what became of its readings names itself.
const SenderHeader = "Gaugewatch-Sender"

// Rejection is a message, or one item or line of it, that could not be used.
type Rejection struct {
	Reason string
	// Original is the item, or the whole payload. It shares the message's
	// memory, and need not be valid JSON or UTF-8.
	Original []byte
	// Station and Variable are those that the item or the subject names. Each is empty if that cannot be told.
	Station, Variable string
}

// Decoder turns messages into observations. Once it has seen a series' names,
// it allocates nothing for a usable message. The zero value is ready to use,
// by one goroutine at a time. Use one for a whole stream: it remembers which
// lines of line protocol feed each series, and rejects others that would mix in.
type Decoder struct {
	names   names
	scratch []byte
	lines   lineDecoder
}

// The limits of one message. The NATS server bounds its size.
const (
	maxMessageItems = 100_000
	maxSubjectBytes = 2048
)

// decoded gathers what a message gives.
type decoded struct {
	observations []Observation
	before       int // observations that were there already
	rejections   []Rejection
	whole        item // the names in a payload that is one object
}

// rejection takes the item's names, as JSON, if it has any.
func (d *Decoder) rejection(cause error, original []byte, fields *item, m *Message) Rejection {
	r := Rejection{Reason: cause.Error(), Original: original}
	if len(m.Subject) > maxSubjectBytes {
		return r
	}
	stationToken, variableToken := subjectTokens(m.Subject)
	if name, err := d.name(stationName, fields.station, stationToken); err == nil {
		r.Station = name
	}
	if name, err := d.name(variableName, fields.variable, variableToken); err == nil {
		r.Variable = name
	}
	return r
}

func (out *decoded) overfull() bool {
	return len(out.observations)-out.before+len(out.rejections) > maxMessageItems
}

// Decode appends a message's observations to a slice, in stable time order,
// and returns it together with the message's rejections. The payload is JSON,
// a bare value, or InfluxDB line protocol.
func (d *Decoder) Decode(observations []Observation, m Message) ([]Observation, []Rejection) {
	out := decoded{observations: observations, before: len(observations)}
	err := d.decodePayload(&out, &m)
	if out.overfull() {
		err = fmt.Errorf("the message has more than %d items; split it", maxMessageItems)
	}
	if err != nil {
		return observations, []Rejection{d.rejection(err, m.Data, &out.whole, &m)}
	}
	if added := out.observations[out.before:]; len(added) > 1 {
		slices.SortStableFunc(added, func(a, b Observation) int { return a.Time.Compare(b.Time) })
	}
	return out.observations, out.rejections
}

// decodePayload returns an error for a fault that spoils the whole message.
func (d *Decoder) decodePayload(out *decoded, m *Message) error {
	if len(m.Subject) > maxSubjectBytes {
		return fmt.Errorf("subject %s is longer than %d bytes", quote(m.Subject), maxSubjectBytes)
	}
	add := func(fields *item, original []byte) {
		if observation, err := d.observation(fields, m); err != nil {
			out.rejections = append(out.rejections, d.rejection(err, original, fields, m))
		} else {
			out.observations = append(out.observations, observation)
		}
	}
	s := jsonScanner{data: bytes.TrimPrefix(m.Data, []byte("\ufeff"))}
	switch s.peek() {
	case '{':
		fields := d.scanItem(&s)
		add(&fields, m.Data)
		out.whole.station, out.whole.variable = fields.station, fields.variable
	case '[':
		s.at++
		for first := true; !out.overfull() && s.more(first, ']'); first = false {
			s.peek()
			start := s.at
			fields := d.scanItem(&s)
			add(&fields, s.data[start:s.at])
		}
	case '"':
		add(&item{value: s.value()}, m.Data)
	default:
		if text := bytes.TrimSpace(s.data); isLineProtocol(text) {
			d.decodeLines(out, s.data, m)
		} else {
			// A bare number or word need not be JSON: "+4.2", ".5" and "NAN" are clear enough.
			add(&item{value: text}, m.Data)
		}
		return nil
	}
	switch s.peek(); {
	case s.tooDeep:
		return fmt.Errorf("the payload nests deeper than %d levels; send flat objects", maxJSONNesting)
	case s.failed || s.at < len(s.data):
		return fmt.Errorf("the payload is not valid JSON from byte %d on: %s", s.at, quote(s.data[s.at:]))
	}
	return nil
}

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
