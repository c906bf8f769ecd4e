package ingest

import (
	"bytes"
	"fmt"
	"slices"
	"time"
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
