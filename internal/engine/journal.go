package engine

import (
	"encoding/binary"
	"fmt"
	"math"
)

// journalFormat 3 is the format and the batch's number, then for each reading:
//
//	uvarint  its entry in the record, from 1; or 0 for a new entry, then its station, variable and unit,
//	         and a uvarint of its marks (format 1 lacks it, and format 2 has only maintenance)
//	varint   its time less that of the reading before, in microseconds
//	varint   the same for the time at which it was stored
//	8 bytes  its value
const journalFormat = 3

const (
	markMaintenance = 1 << iota
	markMisdated
)

// journalEntry is a series' place in the record being written, which saves a look-up by name.
type journalEntry struct {
	seq, number uint64
	unit        string
	marks       readingMarks
}

type journalWriter struct {
	entries      uint64
	time, stored int64
}

// append adds a reading to a record, and begins the record if it is empty.
func (w *journalWriter) append(record []byte, seq uint64, s *series, o *Observation, marks readingMarks) []byte {
	if len(record) == 0 {
		*w = journalWriter{}
		record = binary.AppendUvarint(binary.AppendUvarint(record, journalFormat), seq)
	}
	if s.journal.seq == seq && s.journal.unit == o.Unit && s.journal.marks == marks {
		record = binary.AppendUvarint(record, s.journal.number)
	} else {
		w.entries++
		s.journal = journalEntry{seq, w.entries, o.Unit, marks}
		record = appendString(appendString(appendString(append(record, 0), o.Station), o.Variable), o.Unit)
		record = binary.AppendUvarint(record, bitIf(marks.maintenance, markMaintenance)|bitIf(marks.misdated, markMisdated))
	}
	at, stored := o.Time.UnixMicro(), o.Stored.UnixMicro()
	record = binary.AppendVarint(binary.AppendVarint(record, at-w.time), stored-w.stored)
	w.time, w.stored = at, stored
	return binary.LittleEndian.AppendUint64(record, math.Float64bits(o.Value))
}

// A journalReader keeps its memory from record to record.
type journalReader struct {
	observations []Observation
	marks        []readingMarks // of the observations
	entries      []int          // the first observation of each
	names        map[string]string
}

func (r *journalReader) name(d *decoder) string {
	text := d.bytes()
	name, known := r.names[string(text)]
	if !known {
		name = string(text)
		r.names[name] = name
	}
	return name
}

// decode returns a batch that is valid until the next call.
func (r *journalReader) decode(record []byte) (Batch, error) {
	if r.names == nil {
		r.names = map[string]string{}
	}
	d := decoder{data: record}
	format := d.format(journalFormat)
	batch := Batch{Seq: d.uvarint(), Observations: r.observations[:0]}
	d.check(batch.Seq > 0)
	entries := r.entries[:0]
	r.marks = r.marks[:0]
	var at, stored int64
	for len(d.data) > 0 {
		var o Observation
		var marks readingMarks
		switch number := d.uvarint(); {
		case number == 0:
			o.Station, o.Variable, o.Unit = r.name(&d), r.name(&d), r.name(&d)
			if format > 1 {
				bits := d.uvarint()
				marks = readingMarks{maintenance: bits&markMaintenance != 0, misdated: bits&markMisdated != 0}
			}
			entries = append(entries, len(batch.Observations))
		case number <= uint64(len(entries)):
			o, marks = batch.Observations[entries[number-1]], r.marks[entries[number-1]]
		default:
			d.check(false)
		}
		at += d.varint()
		stored += d.varint()
		o.Time, o.Stored, o.Value = fromMicro(at), fromMicro(stored), d.float()
		batch.Observations, r.marks = append(batch.Observations, o), append(r.marks, marks)
	}
	r.observations, r.entries = batch.Observations, entries
	return batch, d.err
}

// Recover applies a Result.Journal again, to each entity whose snapshot does not
// already include it. Give it the records in order, after all the snapshots and
// under the config that they were written with. Their events were committed the
// first time, so it returns none. An empty record does nothing.
func (e *Engine) Recover(record []byte) error {
	if len(record) == 0 {
		return nil
	}
	batch, err := e.reader.decode(record)
	if err != nil {
		return fmt.Errorf("cannot read a journal record: %w", err)
	}
	if batch.Seq <= e.recovered {
		return fmt.Errorf("journal record %d cannot follow record %d", batch.Seq, e.recovered)
	}
	e.recovered, e.seq = batch.Seq, max(e.seq, batch.Seq)
	e.begin(len(batch.Observations))
	for i := range batch.Observations {
		o := &batch.Observations[i]
		if batch.Seq <= e.network.Retired[o.Station] {
			continue
		}
		s := e.findOrAdd(o.Station, o.Variable)
		e.route(batch.Seq, job{position: i, series: s, readingMarks: e.reader.marks[i]}, o.Time)
	}
	e.run(batch.Observations)
	return nil
}
