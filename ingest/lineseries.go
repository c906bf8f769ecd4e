package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"strconv"
	"time"
)

// lineDecoder is what a Decoder keeps for line protocol.
//
// InfluxDB tells series apart by measurement, tags and field, and gaugewatch by
// station and variable. Most tags become part of the variable's name. The
// measurement and the tags that Telegraf adds of itself would make names that
// nobody wants, so they make up the series' origin instead, and a series takes
// readings from one origin at a time.
type lineDecoder struct {
	point   point
	suffix  []byte // the tags that go into the variable's name
	name    []byte
	origin  maphash.Hash
	origins map[[2]string]*seriesOrigin
	lines   uint64
}

// seriesOrigin is the origin that feeds a series.
type seriesOrigin struct {
	hash     uint64
	line     uint64 // the last that fed it, by lineDecoder.lines
	latest   time.Time
	interval time.Duration
}

// firstInterval stands in until a series has had two readings.
const firstInterval = 30 * time.Minute

func (d *Decoder) decodeLines(out *decoded, payload []byte, m *Message) {
	number := 0
	for line := range bytes.Lines(payload) {
		number++
		if line = bytes.Trim(line, " \t\r\n"); len(line) == 0 || line[0] == '#' {
			continue
		}
		err := d.lines.point.parse(line)
		if err == nil {
			err = d.addPoint(out, m)
		}
		if err != nil {
			out.rejections = append(out.rejections, d.lineRejection(fmt.Errorf("line %d: %w", number, err), line, m))
		}
		if out.overfull() {
			return
		}
	}
}

// lineRejection names the station by as much of the line as was parsed.
func (d *Decoder) lineRejection(cause error, line []byte, m *Message) Rejection {
	r := d.rejection(cause, line, new(item), m)
	for _, tag := range d.lines.point.tags {
		if string(tag.key) != "station" || len(line) > maxPointBytes {
			continue
		}
		if name, err := d.names.intern(stationName, tag.value); err == nil {
			r.Station = name
		}
	}
	return r
}

// addPoint adds the point's usable fields, and returns the fault of the first other one.
func (d *Decoder) addPoint(out *decoded, m *Message) error {
	shared, prefix, err := d.describePoint(m)
	if err != nil {
		return err
	}
	l := &d.lines
	l.lines++
	origin, bad, readings := l.origin.Sum64(), l.point.hasBadQuality(), 0
	for _, field := range l.point.fields {
		o, isReading := shared, true
		if o.Value = field.number; field.text != nil {
			o.Value, isReading = numberInString(field.text)
		}
		if !isReading {
			continue
		}
		readings++
		if bad {
			o.Value = math.NaN()
		}
		var fault error
		o.Variable, fault = d.fieldVariable(prefix, field.key, m)
		if fault == nil && math.Abs(o.Value) > maxMagnitude {
			fault = fmt.Errorf("its value is beyond %g in magnitude", maxMagnitude)
		}
		if fault == nil {
			fault = l.claim(&o, origin^maphash.Bytes(l.origin.Seed(), field.key))
		}
		if fault == nil {
			out.observations = append(out.observations, o)
		} else if err == nil {
			err = fmt.Errorf("field %s: %w", quote(field.key), fault)
		}
	}
	if readings == 0 {
		return errors.New("it has only text, and no number or boolean")
	}
	return err
}

// describePoint returns what the point's readings share, and its variable tag.
// It leaves the suffix and the origin in d.lines.
func (d *Decoder) describePoint(m *Message) (shared Observation, variable []byte, err error) {
	l, p := &d.lines, &d.lines.point
	stationToken, variableToken := subjectTokens(m.Subject)
	l.suffix = l.suffix[:0]
	l.origin.Reset()
	l.addToOrigin(p.measurement)
	_, _ = l.origin.WriteString(variableToken) // It never fails.
	var station, unit []byte
	for _, tag := range p.tags {
		switch string(tag.key) {
		case "station":
			station = tag.value
			continue
		case "variable":
			variable = tag.value
		case "unit":
			unit = tag.value
		case "host", "id", "name", "slave_id", "type", "topic", "source":
		default:
			l.suffix = append(append(append(append(l.suffix, ','), tag.key...), '='), tag.value...)
		}
		l.addToOrigin(tag.key)
		l.addToOrigin(tag.value)
	}
	switch {
	case len(l.suffix)+len(variable) > maxNameBytes || len(p.measurement) > maxNameBytes:
		return shared, nil, fmt.Errorf("its measurement or its tags make a name longer than %d bytes; leave out the tags that tell no series apart", maxNameBytes)
	case station != nil:
		shared.Station, err = d.names.intern(stationName, station)
	case stationToken == "":
		err = fmt.Errorf("neither a station tag nor subject %s names a station", quote(m.Subject))
	default:
		shared.Station, err = d.name(stationName, nil, stationToken)
	}
	if err == nil && unit != nil {
		shared.Unit, err = d.names.intern(unitName, unit)
	}
	if shared.Time = p.time; p.time.IsZero() {
		shared.Time = m.Stored.UTC()
	}
	return shared, variable, err
}

func (l *lineDecoder) addToOrigin(text []byte) {
	_, _ = l.origin.Write(text) // It never fails.
	_ = l.origin.WriteByte('\n')
}

// fieldVariable names the variable of a field, given the point's variable tag.
func (d *Decoder) fieldVariable(tag, key []byte, m *Message) (string, error) {
	l := &d.lines
	l.name = append(l.name[:0], tag...)
	switch {
	case string(key) != defaultVariable && tag != nil:
		l.name = append(append(l.name, '.'), key...)
	case string(key) != defaultVariable:
		l.name = append(l.name, key...)
	case tag == nil:
		_, token := subjectTokens(m.Subject)
		if err := checkVariableToken(token, m); err != nil {
			return "", err
		}
		if l.name = appendToken(l.name, token); token == "" {
			l.name = append(l.name, l.point.measurement...)
		}
	}
	l.name = append(l.name, l.suffix...)
	return d.names.intern(variableName, l.name)
}

// claim fails if another origin feeds the reading's series. One that has missed
// two readings is replaced, so that a renamed host or node carries its series on.
func (l *lineDecoder) claim(o *Observation, origin uint64) error {
	key := [2]string{o.Station, o.Variable}
	owner := l.origins[key]
	if owner == nil {
		if l.origins == nil || len(l.origins) >= maxInterned {
			l.origins = map[[2]string]*seriesOrigin{}
		}
		l.origins[key] = &seriesOrigin{origin, l.lines, o.Time, firstInterval}
		return nil
	}
	elapsed := o.Time.Sub(owner.latest)
	switch {
	case owner.line == l.lines:
		return errors.New("its variable is given twice, and the first stands")
	case owner.hash != origin && elapsed/2 <= owner.interval:
		return fmt.Errorf("series %s is fed by lines with another measurement or other tags; tell them apart with a station or variable tag",
			quote(o.Station+"/"+o.Variable))
	case elapsed > 0:
		owner.latest, owner.interval = o.Time, elapsed
	}
	owner.hash, owner.line = origin, l.lines
	return nil
}

// numberInString takes "4.2" and "NaN". Other text is a remark on the readings beside it.
func numberInString(text []byte) (float64, bool) {
	if text = bytes.TrimSpace(text); bytes.EqualFold(text, []byte("nan")) {
		return math.NaN(), true
	}
	return parseDecimal(text)
}

// hasBadQuality looks for the status that Telegraf's OPC UA inputs add, such as
// Quality="... (0x808C0000)". The top bit of a status code means Bad.
func (p *point) hasBadQuality() bool {
	for _, field := range p.fields {
		if at := bytes.LastIndex(field.text, []byte("(0x")); at >= 0 && bytes.EqualFold(field.key, []byte("quality")) {
			code, err := strconv.ParseUint(string(bytes.TrimSuffix(field.text[at+len("(0x"):], []byte(")"))), 16, 32)
			return err == nil && code>>31 == 1
		}
	}
	return false
}
