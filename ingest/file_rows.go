package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
)

// fatal marks a fault that stops the file, because skipping what has it would
// lose readings selectively or leave earlier ones misread.
type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

func isFatal(err error) bool {
	_, is := errors.AsType[fatal](err)
	return is
}

// rowReader turns the rows of any format into observations.
type rowReader struct {
	file    *FileReader
	table   *format.Table
	layout  *format.Layout
	times   timeReader
	numbers numberReader
	// Whether rows with a station, and rows without, have been met.
	named, unnamed bool

	// The current row, what its values share, and the columns still to read.
	cells   [][]byte
	shared  Observation
	pending []format.Value
}

func (r *rowReader) start(file *FileReader, table *format.Table) error {
	r.file, r.table = file, table
	r.times.start(file, table)
	r.numbers.start(file.options.Decimal, table)
	return r.adoptLayout()
}

// adoptLayout checks the names in a header.
func (r *rowReader) adoptLayout() (err error) {
	r.layout = r.table.Layout
	f, l := r.file, r.layout
	ownStations := true
	for i := range l.Values {
		v := &l.Values[i]
		if v.Silent {
			continue
		}
		if v.Variable, err = f.name(variableName, []byte(v.Variable)); err != nil {
			return r.here(err)
		}
		if v.Unit, err = f.name(unitName, []byte(v.Unit)); err != nil {
			return r.here(err)
		}
		if l.Variable == format.Absent && l.Unit == format.Absent && !v.Text {
			v.Unit = f.unit(v.Variable, v.Unit)
		}
		if v.Station == "" {
			ownStations = false
		} else if v.Station, err = f.defaultStation(v.Station); err != nil {
			return r.here(err)
		}
	}
	if l.Station == format.Absent && !ownStations {
		r.shared.Station, err = f.defaultStation(l.StationName)
	}
	r.shared.Variable, r.shared.Unit = "", ""
	return err
}

// here gives an error the current line, unless it has one.
func (r *rowReader) here(err error) error {
	if _, placed := errors.AsType[*format.LineError](err); placed {
		return err
	}
	return &format.LineError{Line: r.table.Line(), Err: err}
}

func (r *rowReader) read() (Observation, error) {
	for {
		for len(r.pending) == 0 {
			if err := r.nextRow(); err != nil {
				return Observation{}, err
			}
		}
		column := &r.pending[0]
		r.pending = r.pending[1:]
		cell := r.cells[column.Index]
		if column.Variable == "" {
			if column.Silent && len(cell) > 0 {
				column.Silent = false
				r.file.skip(r.table.Line(), true, fmt.Sprintf(`column %d ("")`, r.layout.ColumnNumber(column.Index)), errors.New("it has no heading"))
			}
			continue
		}
		value, err := r.numbers.parse(cell)
		switch {
		case column.Text && (err != nil || math.IsNaN(value)):
		case err == nil:
			column.Text = false
			return r.observe(column, value), nil
		case isFatal(err):
			return Observation{}, r.here(err)
		default:
			r.file.skip(r.table.Line(), false, "a cell of "+quote(r.layout.Header[column.Index]), err)
		}
	}
}

func (r *rowReader) observe(column *format.Value, value float64) Observation {
	for _, at := range column.Qualifiers {
		if len(r.cells[at]) > 0 && r.file.disqualifies(r.cells[at]) && !math.IsNaN(value) {
			value = math.NaN()
			r.file.disqualified++
		}
	}
	o := r.shared
	o.Value = value
	if o.Variable == "" {
		o.Variable, o.Unit = column.Variable, column.Unit
	}
	if column.Station != "" {
		o.Station = column.Station
	}
	return o
}

// nextRow reads a row, and leaves nothing pending if it has to be skipped.
func (r *rowReader) nextRow() (err error) {
	if r.cells, err = r.table.Read(); err != nil {
		return err
	}
	// The time comes first, so that a repeated header is not taken for a station.
	var stamp time.Time
	var zoned bool
	if err = r.fitHeader(); err == nil {
		stamp, zoned, err = r.times.parse(&r.cells)
	}
	if err == nil {
		err = r.parseShared(stamp, zoned)
	} else if !isFatal(err) {
		if explained, err := r.table.Explain(r.cells); err != nil || explained && r.layout == r.table.Layout {
			return err
		} else if explained {
			return r.adoptLayout()
		}
	}
	switch {
	case err == nil:
		r.pending = r.layout.Values
	case isFatal(err):
		return r.here(err)
	default:
		r.file.skip(r.table.Line(), false, "the row", err)
	}
	return nil
}

// fitHeader allows the row and the header to differ only by empty cells at the
// end, and makes up those that the row lacks.
func (r *rowReader) fitHeader() error {
	header, fits := r.layout.Header, true
	if len(r.cells) == len(header) {
		return nil
	}
	for i := len(header); i < len(r.cells); i++ {
		fits = fits && len(r.cells[i]) == 0
	}
	// A workbook does not store the empty cells at the end of a row.
	ragged := r.layout.Ragged || r.table.Delimiter == 0
	for i := len(r.cells); fits && i < len(header); i++ {
		fits = i != r.layout.Time && (ragged || header[i] == "")
	}
	if !fits {
		return fmt.Errorf("it has %d cells, and the header has %d", r.layout.ColumnNumber(len(r.cells)-1), r.layout.ColumnNumber(len(header)-1))
	}
	for len(r.cells) < len(header) {
		r.cells = append(r.cells, nil)
	}
	return nil
}

func (r *rowReader) parseShared(stamp time.Time, zoned bool) (err error) {
	l := r.layout
	if l.Events && !r.hasValue() {
		return errors.New("it records an event of the logger, and no reading")
	}
	switch {
	case l.Station == format.Absent:
	case l.LooseNames:
		r.shared.Station, err = r.looseStation(r.cells[l.Station])
	default:
		r.shared.Station, err = r.file.station(r.cells[l.Station])
	}
	if err == nil && (l.Variable != format.Absent || l.Unit != format.Absent) {
		err = r.parseVariable()
	}
	if err == nil && !zoned {
		stamp, err = r.times.placeLocal(stamp, &r.shared)
	}
	if err != nil {
		return err
	}
	r.shared.Time = stamp
	return checkYears(stamp)
}

func (r *rowReader) hasValue() bool {
	for _, column := range r.layout.Values {
		if len(r.cells[column.Index]) > 0 && !column.Text {
			return true
		}
	}
	return false
}

// looseStation takes a name that was not chosen with gaugewatch in mind.
func (r *rowReader) looseStation(cell []byte) (string, error) {
	r.named, r.unnamed = r.named || len(cell) > 0, r.unnamed || len(cell) == 0
	if r.named && r.unnamed && r.file.options.Station == "" {
		r.file.note("warning: some readings name no station, and took the file's name")
	}
	if len(cell) == 0 || bytes.IndexByte(cell, '/') >= 0 {
		return r.file.defaultStation(string(cell))
	}
	return r.file.station(cell)
}

// parseVariable reads the variable and the unit of a long table's row.
func (r *rowReader) parseVariable() (err error) {
	f, l, o := r.file, r.layout, &r.shared
	var variable, unit []byte
	if l.Variable != format.Absent {
		variable = r.cells[l.Variable]
	}
	if l.Unit != format.Absent {
		unit = r.cells[l.Unit]
	}
	if l.Parameter != nil {
		name, usual := l.Parameter(string(variable))
		variable, unit = []byte(name), []byte(cmp.Or(string(unit), usual))
	}
	if l.Variable == format.Absent || len(variable) == 0 && l.LooseNames {
		variable = []byte(defaultVariable)
	}
	if o.Variable, err = f.name(variableName, variable); err != nil {
		return err
	}
	if l.Sensor != format.Absent && len(r.cells[l.Sensor]) > 0 {
		if o.Variable, err = f.sensorVariable(o, r.cells[l.Sensor]); err != nil {
			return err
		}
	}
	if o.Unit = l.Values[0].Unit; len(unit) > 0 {
		o.Unit, err = f.name(unitName, unit)
	}
	if o.Unit != "" || len(f.options.Units) > 0 {
		o.Unit = f.unit(o.Variable, o.Unit)
	}
	return err
}
