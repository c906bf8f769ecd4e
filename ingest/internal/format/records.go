package format

import (
	"errors"
	"io"
	"iter"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// record is one reading of a document, as text.
type record struct {
	line                                                    int
	station, variable, time, value, unit, qualifier, sensor string
}

// records presents what a document's reader emits as the rows of a long table.
type records struct {
	*headingRules
	yield func(record) bool
	next  func() (record, bool)
	err   error
	line  int
	cells [7][]byte
}

var errStopped = errors.New("the file was closed")

func openDocument(file text.File, d document, rules *headingRules) *Table {
	out := &records{headingRules: rules}
	next, stop := iter.Pull(func(yield func(record) bool) {
		out.yield = yield
		out.err = d.read(file, out)
	})
	out.next = next
	if d.name != "json" {
		rules.Note("read as format " + d.name)
	}
	return &Table{rules: rules, source: out, release: func() error { stop(); return nil }, Layout: &Layout{
		Header:  []string{"station", "variable", "time", "value", "unit", "qualifier", "sensor"},
		Station: 0, Variable: 1, Time: 2, Unit: 4, Sensor: 6, Clock: Absent, Minute: Absent, Fraction: Absent, Zone: Absent,
		Values: []Value{{Index: 3, Variable: DefaultVariable, Qualifiers: []int{5}}}, LooseNames: true,
	}}
}

func (r *records) emit(reading record) error {
	if r.yield == nil || !r.yield(reading) {
		r.yield = nil
		return errStopped
	}
	return nil
}

func (r *records) Line() int { return r.line }

func (r *records) Read() ([][]byte, error) {
	reading, ok := r.next()
	if !ok && r.err == nil {
		return nil, io.EOF
	} else if !ok {
		return nil, r.err
	}
	r.line = reading.line
	for i, cell := range [...]string{reading.station, reading.variable, reading.time, reading.value, reading.unit, reading.qualifier, reading.sensor} {
		r.cells[i] = append(r.cells[i][:0], cell...)
	}
	return r.cells[:], nil
}
