package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// Absent is the index of a column that a file does not have.
const Absent = -1

// DefaultVariable names the readings of a file that names none.
const DefaultVariable = "value"

// WesternNote tells the user that a code page was guessed.
const WesternNote = "text that is not UTF-8 was read as Windows-1252 (see --encoding)"

// Layout says where a table keeps what.
type Layout struct {
	Header []string
	// Time holds the date, and Clock the time of day if that has its own column.
	Time, Clock, Fraction, Zone     int
	Station, Variable, Unit, Sensor int
	// Parts are the columns of the year, month, day, hour and minute, as far as they go.
	Parts []int
	// BareHour is set when Clock is a number of hours, and Minute may follow; otherwise a number there is hhmm.
	BareHour bool
	Minute   int
	Values   []Value

	// StationName, Location and Order are what the header says, if anything.
	// Order counts only when the dates leave it open.
	StationName string
	Location    *time.Location
	Order       dates.Order
	// Serial is set when times are a spreadsheet's counts of days.
	Serial bool
	// Parameter turns the code in the Variable column into a variable and its unit.
	Parameter func(code string) (variable, unit string)
	// LooseNames lets a row's station and variable be empty, for the defaults.
	LooseNames bool
	// Ragged rows leave out the empty cells at their end.
	Ragged bool
	// Events is set when a row without values records an event, not a gap.
	Events bool

	columns *columnMap // of a workbook
}

// Value is a long file's one column of values, or one of a wide file's.
type Value struct {
	Index                   int
	Station, Variable, Unit string
	Qualifiers              []int
	// Text is set while the column has shown words and no number, and Silent
	// while it has no heading and has shown nothing.
	Text, Silent bool
}

// column is what is known of one column.
type column struct {
	role role
	firm bool
	// sensor tells apart columns of the same variable.
	station, variable, unit, sensor string
}

// heading is a header in its surroundings, and the layout being made of it.
type heading struct {
	Layout
	*headingRules
	line int
	// extra holds the dialect's rows between the header and the data.
	above, extra, below []row
	columns             []column
}

func (v *headingRules) newHeading(above []row, header row, below []row) *heading {
	h := &heading{headingRules: v, line: header.line, above: above, below: below}
	h.Layout.columns = v.sheetColumns
	for _, cell := range header.cells {
		h.Header = append(h.Header, v.western(cell))
	}
	return h
}

func (v *headingRules) western(cell string) string {
	cell, guessed := text.Western(cell)
	if guessed {
		v.Note(WesternNote)
	}
	return cell
}

// has reports whether some heading, in lower case, contains one of the parts.
func (h *heading) has(parts ...string) bool {
	all := strings.ToLower(strings.Join(h.Header, "\n"))
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(all, part) })
}

// detail returns what follows a label on a line above the header.
func (h *heading) detail(label string) string {
	for _, r := range h.above {
		line := strings.TrimLeft(r.text(), "# ")
		if len(line) >= len(label) && strings.EqualFold(line[:len(label)], label) {
			return strings.Trim(line[len(label):], ` :,"`)
		}
	}
	return ""
}

// extraCell returns a cell of one of the dialect's rows below the headings.
func (h *heading) extraCell(row, column int) string {
	if row >= len(h.extra) {
		return ""
	}
	return h.western(h.extra[row].cell(column))
}

func (h *heading) shows(column int, test func(cell string) bool) bool {
	return slices.ContainsFunc(h.below, func(r row) bool { return test(r.cell(column)) })
}

func (h *heading) assignRoles() {
	h.columns = make([]column, len(h.Header))
	for i, name := range h.Header {
		c := &h.columns[i]
		c.role, c.firm = h.roleOf(name)
		c.variable = strings.Join(strings.Fields(name), " ")
		_, c.unit = h.splitUnit(c.variable)
		if c.role == measuredRole && h.flag.MatchString(name) {
			c.role = qualifierRole
		}
	}
}

// take gives a role to the column that fits it best.
func (h *heading) take(r role) (best int, err error) {
	best = Absent
	for i, c := range h.columns {
		switch {
		case c.role != r:
		case best == Absent || c.firm && !h.columns[best].firm:
			best = i
		case c.firm:
			return best, fmt.Errorf("columns %s and %s mean the same; remove or rename one", text.Quote(h.Header[best]), text.Quote(h.Header[i]))
		}
	}
	return best, nil
}

// arrange completes the layout from the columns' roles.
func (h *heading) arrange() error {
	var at [roleCount]int
	for r := yearRole; r <= sensorRole; r++ {
		var err error
		if at[r], err = h.take(r); err != nil {
			return err
		}
	}
	if err := h.findTime(at); err != nil {
		return err
	}
	h.Station, h.Variable, h.Unit, h.Sensor = at[stationRole], at[variableRole], at[unitRole], at[sensorRole]
	value := at[valueRole]
	if h.Variable != Absent && value == Absent {
		if h.columns[h.Variable].firm {
			return fmt.Errorf("the header has %s but no \"value\" column", text.Quote(h.Header[h.Variable]))
		}
		h.Variable = Absent
	}
	long := value != Absent && (h.Variable != Absent || h.Unit != Absent)
	if !long {
		h.Unit, h.Sensor = Absent, Absent
	}
	h.LooseNames = h.Station != Absent && !h.columns[h.Station].firm
	placed := append([]int{h.Time, h.Clock, h.Minute, h.Fraction, h.Zone, h.Station, h.Variable, h.Unit, h.Sensor}, h.Parts...)
	var others []string
	for i, c := range h.columns {
		switch {
		case slices.Contains(placed, i):
		case c.role == bookkeepingRole || c.role == qualifierRole:
			others = append(others, text.Quote(h.Header[i]))
		case h.Header[i] == "":
			h.Values = append(h.Values, Value{Index: i, Silent: true})
		case long && i != value:
			h.skipColumn(i, errors.New("a long file uses only station, variable, time, value, unit, sensor and qualifiers"))
		default:
			if i == value && (c.firm || long) {
				c.variable = DefaultVariable
			}
			v := Value{Index: i, Station: c.station, Variable: c.variable, Unit: c.unit}
			if word := h.onlyText(i); word != "" && !long {
				v.Text = true
				h.skipColumn(i, fmt.Errorf("it holds text, such as %s, rather than numbers", text.Quote(word)))
			}
			h.Values = append(h.Values, v)
		}
	}
	if !slices.ContainsFunc(h.Values, func(v Value) bool { return !v.Silent }) {
		return errors.New("the header has no column of values; separate columns with commas, semicolons or tabs")
	}
	if len(others) > 0 {
		h.Note(fmt.Sprintf("these columns on line %d qualify or number the readings, and are no variables: %.1000s", h.line, strings.Join(others, ", ")))
	}
	h.attachQualifiers()
	h.separateSensors()
	return nil
}

func (h *heading) skipColumn(i int, why error) {
	h.Skip(h.line, true, fmt.Sprintf("column %d (%s)", h.ColumnNumber(i), text.Quote(h.Header[i])), why)
}

// onlyText returns a word from a column that shows words and no number.
func (h *heading) onlyText(column int) (word string) {
	for _, r := range h.below {
		cell := r.cell(column)
		if h.IsMissing([]byte(cell)) {
			continue
		}
		digits := strings.Map(func(r rune) rune {
			if strings.ContainsRune(",. '()\u00a0\u202f\u2212", r) {
				return -1
			}
			return r
		}, width.Narrow.String(cell))
		if isNumber(strings.TrimSuffix(digits, "-")) && !h.isDate(cell) {
			return ""
		}
		word = cmp.Or(word, cell)
	}
	return word
}

// attachQualifiers gives "x_cd" to x, and a plain "grade" to the values between
// it and the qualifiers before it.
func (h *heading) attachQualifiers() {
	// The bound keeps the work for a row in proportion to its length.
	const mostQualifiers = 8
	attach := func(v *Value, column int) {
		if len(v.Qualifiers) < mostQualifiers {
			v.Qualifiers = append(v.Qualifiers, column)
		}
	}
	byHeading := map[string]int{}
	for k, v := range h.Values {
		byHeading[strings.ToLower(h.Header[v.Index])] = k
	}
	from, to, passed, count := 0, len(h.Values), 0, 0
	for i, c := range h.columns {
		if c.role != qualifierRole {
			continue
		}
		if m := h.flag.FindStringSubmatch(h.Header[i]); m != nil {
			if k, ok := byHeading[strings.ToLower(m[1])]; ok {
				attach(&h.Values[k], i)
				continue
			}
		}
		before, _ := slices.BinarySearchFunc(h.Values, i, func(v Value, i int) int { return v.Index - i })
		if before > passed {
			from, to, passed, count = passed, before, before, 0
		}
		if count++; count > mostQualifiers {
			continue
		}
		// "turb_qual" refers to one variable, even if not by its whole name.
		first := from
		if r, _ := h.roleOf(h.Header[i]); r != qualifierRole && passed > 0 {
			first = to - 1
		}
		for k := first; k < to; k++ {
			attach(&h.Values[k], i)
		}
	}
}

// separateSensors makes two series of two columns of one variable.
func (h *heading) separateSensors() {
	count := map[[2]string]int{}
	for _, v := range h.Values {
		count[[2]string{v.Station, v.Variable}]++
	}
	taken := map[[2]string]int{}
	for k := range h.Values {
		v := &h.Values[k]
		if v.Silent || count[[2]string{v.Station, v.Variable}] == 1 {
			continue
		}
		if sensor := h.columns[v.Index].sensor; sensor != "" {
			v.Variable += "_" + sensor
		}
		key := [2]string{v.Station, v.Variable}
		for taken[key]++; taken[key] > 1; taken[key]++ {
			v.Variable = key[1] + "_" + strconv.Itoa(taken[key])
			if count[[2]string{v.Station, v.Variable}] == 0 {
				break
			}
		}
		h.Note(fmt.Sprintf("column %d shares its variable with another, and is named %s", h.ColumnNumber(v.Index), text.Quote(v.Variable)))
	}
}
