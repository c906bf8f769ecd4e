package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
)

// role is what a column's heading says that it holds.
type role int

const (
	otherRole role = iota
	timeRole
	dateRole
	yearRole
	stationRole
	variableRole
	valueRole
	unitRole
	roleCount
)

func roleOf(heading string) role {
	switch strings.NewReplacer(" ", "", "_", "", "-", "", "/", "").Replace(strings.ToLower(heading)) {
	case "time", "timestamp", "datetime":
		return timeRole
	case "date":
		return dateRole
	case "year", "wateryear":
		return yearRole
	case "station", "stationid", "site", "siteid":
		return stationRole
	case "variable", "parameter":
		return variableRole
	case "value":
		return valueRole
	case "unit", "units":
		return unitRole
	}
	return otherRole
}

// absent is the index of a column that a file does not have.
const absent = -1

// layout says where a delimited file keeps what.
type layout struct {
	width int
	// clock is the time of day, when that has a column of its own.
	time, clock             int
	station, variable, unit int
	// years is set when the time column holds bare years.
	years  bool
	values []valueColumn
	unused []unusedColumn
}

// valueColumn is a long file's one column of values, or one of a wide file's.
type valueColumn struct {
	index    int
	variable string
	// text is set while the column has shown words and no number, and silent
	// while it has no heading and has shown nothing.
	text, silent bool
}

type unusedColumn struct {
	index int
	why   error
}

// findDelimiter obeys Excel's "sep=" line, or else takes the delimiter that
// splits the header into the most cells, preferring one that the next row agrees with.
func findDelimiter(head []byte) (delimiter byte, declared bool) {
	if match := regexp.MustCompile(`^\s*"?(?i:sep)=([^\r\n"])"?[\r\n]`).FindSubmatch(head); match != nil {
		return match[1][0], true
	}
	delimiter, best := ',', 0
	for _, candidate := range []byte(",;\t|") {
		rows := table.NewReader(bytes.NewReader(head), candidate)
		header, err := rows.Read()
		score := len(header)
		if err != nil || score < 2 {
			continue
		}
		if row, err := rows.Read(); err == nil && len(row) == score {
			score += len(head)
		}
		if score > best {
			delimiter, best = candidate, score
		}
	}
	return delimiter, false
}

// sampleRows returns copies of the first rows, the header first.
func sampleRows(head []byte, delimiter byte) (sample [][]string) {
	const enough = 200
	rows := table.NewReader(bytes.NewReader(head), delimiter)
	for len(sample) < enough {
		cells, err := rows.Read()
		if err != nil {
			break
		}
		sample = append(sample, copyCells(cells))
	}
	return sample
}

func copyCells(cells [][]byte) []string {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = string(cell)
	}
	return row
}

// findLayout reads a header, helped by the rows that follow it.
func findLayout(header []string, sample [][]string) (layout, error) {
	var at [roleCount]int
	for r := range at {
		at[r] = absent
	}
	for i, heading := range header {
		r := roleOf(heading)
		if r != otherRole && at[r] != absent {
			return layout{}, fmt.Errorf("columns %s and %s mean the same; remove or rename one", quote(header[at[r]]), quote(heading))
		}
		at[r] = i
	}
	l := layout{width: len(header), clock: absent, station: at[stationRole], variable: at[variableRole], unit: at[unitRole]}
	if err := l.findTime(at, header, sample); err != nil {
		return layout{}, err
	}
	long := l.variable != absent || l.unit != absent && at[valueRole] != absent
	if long && at[valueRole] == absent {
		return layout{}, fmt.Errorf("the header has %s but no \"value\" column", quote(header[l.variable]))
	}
	if !long {
		l.unit = absent
	}
	seen := map[string]bool{}
	for i, heading := range header {
		switch {
		case i == l.time || i == l.clock || i == l.station || i == l.variable || i == l.unit:
		case long && i == at[valueRole]:
			l.values = append(l.values, valueColumn{index: i, variable: defaultVariable})
		case heading == "":
			l.values = append(l.values, valueColumn{index: i, silent: true})
		case long:
			l.unused = append(l.unused, unusedColumn{i, errors.New("a long file uses only station, variable, time, value and unit")})
		default:
			variable, err := cleanName(variableName, strings.Join(strings.Fields(string(unguard([]byte(heading)))), " "))
			if err != nil {
				return layout{}, err
			}
			if i == at[valueRole] {
				variable = defaultVariable
			}
			if seen[variable] {
				return layout{}, fmt.Errorf("two columns are headed %s; rename one", quote(variable))
			}
			seen[variable] = true
			l.values = append(l.values, valueColumn{index: i, variable: variable, text: holdsOnlyText(sample, i)})
		}
	}
	if !long && len(seen) == 0 {
		return layout{}, errors.New("the header has no column of values; separate columns with commas, semicolons or tabs")
	}
	return l, nil
}

func (l *layout) findTime(at [roleCount]int, header []string, sample [][]string) error {
	startsWithTime := func(row []string) bool {
		_, _, ok := parseCalendarTime([]byte(row[0]))
		return ok
	}
	switch {
	case at[dateRole] != absent && at[timeRole] != absent && !columnHoldsDates(sample, at[timeRole]):
		l.time, l.clock = at[dateRole], at[timeRole]
	case at[timeRole] != absent:
		l.time = at[timeRole]
	case at[dateRole] != absent:
		l.time = at[dateRole]
	case len(sample) > 0 && startsWithTime(sample[0]) && !startsWithTime(header):
		l.time = 0
	case at[yearRole] != absent && !hasMonthColumn(header):
		l.time, l.years = at[yearRole], true
	default:
		return fmt.Errorf("%s has no column headed time, timestamp, datetime or date; the first line must be a header, such as %s",
			quote(strings.Join(header, ",")), CSVHeader)
	}
	return nil
}

func hasMonthColumn(header []string) bool {
	for _, heading := range header {
		if strings.EqualFold(heading, "month") {
			return true
		}
	}
	return false
}

func columnHoldsDates(sample [][]string, column int) bool {
	for _, row := range sample {
		if column < len(row) {
			if _, _, ok := parseCalendarTime([]byte(row[column])); ok {
				return true
			}
		}
	}
	return false
}

func holdsOnlyText(sample [][]string, column int) (words bool) {
	digitsOnly := strings.NewReplacer(",", "", ".", "", " ", "", "\u00a0", "", "\u202f", "", "\u2212", "")
	for _, row := range sample {
		if column >= len(row) || meansMissing([]byte(row[column])) {
			continue
		}
		if _, number := parseDecimal([]byte(digitsOnly.Replace(row[column]))); number {
			return false
		}
		words = true
	}
	return words
}
