package ingest

import (
	"bytes"
	"cmp"
	"fmt"
	"math/bits"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
)

// timeReader reads the times of a file's rows.
type timeReader struct {
	file     *FileReader
	table    *format.Table
	parser   *dates.Parser
	evidence dates.Evidence
	// lookedAhead is set once later rows have been asked about the order of dates.
	lookedAhead, notedOrder bool
	notedZone               *time.Location
	clocks                  map[[2]string]*wallClock
	scratch                 []byte
}

func (t *timeReader) start(file *FileReader, table *format.Table) {
	*t = timeReader{file: file, table: table, parser: dates.NewParser(), clocks: map[[2]string]*wallClock{}}
	t.evidence.Choose(dateOrders()[file.options.DateOrder])
}

// text joins the cells that make up a row's time. It is valid until the next call.
func (t *timeReader) text(cells [][]byte) []byte {
	l := t.table.Layout
	cell := cells[l.Time]
	switch {
	case len(l.Parts) > 0 && len(cell) == len("2006"):
		t.scratch = append(t.scratch[:0], cell...)
		for i, usual := range [...]string{"-01", "-01", " 00", ":00"} {
			if t.scratch = append(t.scratch, usual...); i+1 < len(l.Parts) {
				part := cells[l.Parts[i+1]]
				kept := 1 // The separator, and a zero before a single digit.
				if len(part) == 1 {
					kept++
				}
				t.scratch = append(t.scratch[:len(t.scratch)-len(usual)+kept], part...)
			}
		}
	case l.Clock != format.Absent:
		// A spreadsheet shows a date alone as its midnight.
		cell = bytes.TrimSuffix(bytes.TrimSuffix(cell, []byte(" 00:00:00")), []byte(" 0:00"))
		t.scratch = appendClock(append(append(t.scratch[:0], cell...), ' '), cells, l)
	case len(cell) == len("2006-01") && cell[4] == '-':
		t.scratch = append(append(t.scratch[:0], cell...), "-01"...)
	default:
		return cell
	}
	return t.scratch
}

// parseCanonicalTime is a short cut for 2019-06-01T18:15:00Z, which most large files have.
func parseCanonicalTime(text []byte) (time.Time, bool) {
	if len(text) != 20 || text[4] != '-' || text[7] != '-' || text[10] != 'T' || text[13] != ':' || text[16] != ':' || text[19] != 'Z' {
		return time.Time{}, false
	}
	ok := true
	pair := func(at int, low, high byte) int {
		tens, ones := text[at]-'0', text[at+1]-'0'
		ok = ok && tens <= 9 && ones <= 9 && tens*10+ones >= low && tens*10+ones <= high
		return int(tens*10 + ones)
	}
	day := pair(8, 1, 31)
	t := time.Date(pair(0, 0, 99)*100+pair(2, 0, 99), time.Month(pair(5, 1, 12)), day, pair(11, 0, 23), pair(14, 0, 59), pair(17, 0, 59), 0, time.UTC)
	return t, ok && (day <= 28 || t.Day() == day)
}

// appendClock writes a time of day that is a bare number as hours and minutes.
func appendClock(text []byte, cells [][]byte, l *format.Layout) []byte {
	clock := cells[l.Clock]
	number, bare := parseDecimal(clock)
	switch {
	case !bare || len(clock) > len("2400") || bytes.IndexByte(clock, '.') >= 0:
		return append(text, clock...)
	case !l.BareHour || number > 24:
		return fmt.Appendf(text, "%d:%02d", int(number)/100, int(number)%100)
	case l.Minute != format.Absent:
		return fmt.Appendf(text, "%s:%02s", clock, cells[l.Minute])
	}
	return fmt.Appendf(text, "%s:00", clock)
}

// parse returns a row's time. Without an offset, zoned is false and the time is
// the clock's reading. If it has to look at later rows, it makes *cells a copy.
func (t *timeReader) parse(cells *[][]byte) (stamp time.Time, zoned bool, err error) {
	text := t.text(*cells)
	if stamp, ok := parseCanonicalTime(text); ok {
		return stamp, true, nil
	}
	stamp, zoned, ok := parseCalendarTime(text)
	if !ok {
		if stamp, zoned, err = t.parseSpelt(string(text), cells); err != nil {
			return stamp, false, err
		}
	}
	l := t.table.Layout
	if l.Fraction != format.Absent {
		if part, ok := parseDecimal(bytes.Replace((*cells)[l.Fraction], []byte(","), []byte("."), 1)); ok && part > 0 && part < 1 {
			stamp = stamp.Add(time.Duration(part * 1e9).Round(time.Microsecond))
		}
	}
	if zoned || l.Zone == format.Absent || len((*cells)[l.Zone]) == 0 {
		return stamp, zoned, nil
	}
	zone := (*cells)[l.Zone]
	offset, known := dates.Offset(string(zone))
	if !known && t.file.options.Zone == nil {
		return stamp, false, fatal{fmt.Errorf("time zone %s is unknown; pass --timezone", quote(zone))}
	}
	return stamp.Add(-time.Duration(offset) * time.Second), known, nil
}

func (t *timeReader) parseSpelt(text string, cells *[][]byte) (stamp time.Time, zoned bool, err error) {
	if stamp, ok := parseUnixText([]byte(text)); ok {
		return stamp, true, nil
	}
	date, ok := t.parser.Parse(text)
	if !ok {
		switch number, ok := parseDecimal(bytes.Replace([]byte(text), []byte(","), []byte("."), 1)); {
		case ok && t.table.Layout.Serial && number > 60 && number < 1e5:
			return dates.Serial(number), false, nil
		case ok && len(text) == len("1559416500000") && number >= 1e12:
			return time.UnixMilli(int64(number)).UTC(), true, nil
		}
		return stamp, false, fmt.Errorf("time %s is not understood; write it as in 2019-06-01 12:15:00", quote(text))
	}
	t.evidence.Add(date)
	readings := t.evidence.Readings(date)
	if len(readings) > 1 && !t.lookedAhead {
		if err := t.settleOrder(date, cells); err != nil {
			return stamp, false, fatal{err}
		}
		readings = t.evidence.Readings(date)
	}
	if !date.Plain && !t.notedOrder && t.evidence.Settled() && t.file.options.DateOrder == "" {
		t.notedOrder = true
		t.file.note(fmt.Sprintf("dates were read %s, as the file's dates show", t.evidence.Open()))
	}
	switch {
	case len(readings) == 1:
		return readings[0].Add(-time.Duration(date.Offset) * time.Second), date.Zoned, nil
	case len(readings) > 1:
		const day = "2 January 2006"
		return stamp, false, fatal{fmt.Errorf("%s could be %s or %s; pass --date-order dmy, mdy or ymd", quote(text), readings[0].Format(day), readings[1].Format(day))}
	case t.file.options.DateOrder != "":
		return stamp, false, fmt.Errorf("time %s is not %s, as --date-order says", quote(text), t.evidence.Open())
	}
	return stamp, false, fatal{fmt.Errorf("time %s has day and month in another order than the file's other dates; correct it, or pass --date-order", quote(text))}
}

// settleOrder reads on until the file's dates allow one order. If they never
// do, it goes by the heading, or by the points in 03.04.2021.
func (t *timeReader) settleOrder(date dates.Date, cells *[][]byte) error {
	t.lookedAhead = true
	kept := make([][]byte, len(*cells))
	for i, cell := range *cells {
		kept[i] = bytes.Clone(cell)
	}
	*cells = kept
	l := t.table.Layout
	err := t.table.LookAhead(func(later [][]byte) bool {
		if len(later) > max(l.Time, l.Clock, l.Minute) && len(l.Parts) == 0 {
			if date, ok := t.parser.Parse(string(t.text(later))); ok {
				t.evidence.Add(date)
			}
		}
		return !t.evidence.Settled()
	})
	if err != nil || t.evidence.Settled() {
		return err
	}
	order, sign := l.Order, "the header"
	if date.Dotted {
		order, sign = dates.DayFirst, "their points"
	}
	if bits.OnesCount8(uint8(order)) == 1 && t.evidence.Open()&order != 0 {
		t.evidence.Choose(order)
		t.notedOrder = true
		t.file.note(fmt.Sprintf("dates could be in either order, and were read %s because of %s (see --date-order)", order, sign))
	}
	return nil
}

// placeLocal returns the instant of a time that has no offset.
func (t *timeReader) placeLocal(wall time.Time, series *Observation) (time.Time, error) {
	given, stated := t.file.options.Zone, t.table.Layout.Location
	t.file.usedZone = t.file.usedZone || given != nil || stated == nil
	if stated != t.notedZone && stated != nil {
		if t.notedZone = stated; given == nil {
			t.file.note(fmt.Sprintf("times are in %s, as the header says", stated))
		} else {
			t.file.note(fmt.Sprintf("warning: --timezone overrides %s in the header", stated))
		}
	}
	zone := cmp.Or(given, stated, time.UTC)
	if zone == time.UTC {
		return wall, nil
	}
	key := [2]string{series.Station, series.Variable}
	clock := t.clocks[key]
	if clock == nil {
		clock = new(wallClock)
		t.clocks[key] = clock
	}
	return clock.place(wall, zone)
}
