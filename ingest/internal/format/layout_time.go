package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// findTime chooses the columns that give a row's time.
func (h *heading) findTime(at [roleCount]int) error {
	h.Time, h.Clock, h.Fraction, h.Zone = Absent, Absent, at[fractionRole], at[zoneRole]
	h.Minute = Absent
	best := 0
	for i, c := range h.columns {
		if c.role != timeRole && c.role != dateRole {
			continue
		}
		if c.role == timeRole && h.shows(i, h.dates.IsClock) && !h.shows(i, h.isDate) {
			if h.Clock == Absent {
				h.Clock = i
			}
		} else if merit := h.timeScore(i); merit > best {
			h.Time, best = i, merit
		}
	}
	if h.TimeColumn != "" && !slices.ContainsFunc(h.Header, func(name string) bool { return strings.EqualFold(name, h.TimeColumn) }) {
		return fmt.Errorf("no column is headed %s, as --time-column says", text.Quote(h.TimeColumn))
	}
	if h.Time == Absent && len(h.below) > 0 && !h.holdsDate(row{cells: h.Header}) {
		h.Time = slices.IndexFunc(h.below[0].cells[:min(len(h.Header), len(h.below[0].cells))], h.isDate)
		if h.Time > 0 && at[yearRole] != Absent {
			h.Time = Absent
		}
	}
	if h.Time == Absent && at[yearRole] != Absent {
		for r := yearRole; r <= minuteRole && at[r] != Absent; r++ {
			h.Parts = append(h.Parts, at[r])
		}
		if len(h.Parts) == 1 && at[dayRole] != Absent {
			return fmt.Errorf("%s has no month beside it; add a column of dates", text.Quote(h.Header[at[dayRole]]))
		}
		h.Time = at[yearRole]
		return nil
	}
	if h.Time == Absent {
		return fmt.Errorf("%s has no column headed time, timestamp, datetime or date; give it a header, such as station,variable,time,value, or pass --time-column",
			text.Quote(strings.Join(h.Header, ",")))
	}
	if h.Clock == Absent && h.shows(h.Time, h.isDate) && !h.shows(h.Time, hasClock) {
		h.findNumericClock(at)
	}
	h.readTimeHeading()
	return nil
}

// findNumericClock looks beside a column of dates for hours, or for times such as 0130.
func (h *heading) findNumericClock(at [roleCount]int) {
	for i, c := range h.columns {
		if c.role == timeRole && (c.firm || strings.Contains(h.key(h.Header[i]), "hhmm")) && i != h.Time && h.shows(i, isNumber) && !h.shows(i, isLargeNumber) {
			h.Clock = i
			return
		}
	}
	if at[hourRole] != Absent {
		h.Clock, h.Minute, h.BareHour = at[hourRole], at[minuteRole], true
	}
}

// timeScore ranks the columns whose headings suggest a time. Zero rules one out.
func (h *heading) timeScore(i int) (merit int) {
	c, dated := h.columns[i], h.shows(i, h.isDate)
	if !c.firm && !dated && len(h.below) > 0 && !h.shows(i, isLargeNumber) {
		return 0
	}
	zoned := func(cell string) bool {
		d, ok := h.dates.Parse(cell)
		return ok && d.Zoned
	}
	for _, sign := range []bool{
		strings.EqualFold(h.Header[i], h.TimeColumn), dated || h.shows(i, isLargeNumber), h.shows(i, zoned),
		h.zoneIn(h.Header[i]) != nil, h.shows(i, hasClock), c.firm, c.role == timeRole, true,
	} {
		if merit *= 2; sign {
			merit++
		}
	}
	return merit
}

func hasClock(cell string) bool { return strings.Contains(cell, ":") }

// Counts of days from 1954 to 2119 are taken for dates.
const firstSerial, lastSerial = 20_000, 80_000

func numberIn(cell string) float64 {
	number, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64) // Zero is no time either.
	return number
}

func isLargeNumber(cell string) bool { return numberIn(cell) >= firstSerial }

// readTimeHeading takes the zone and the order of dates from the time's headings.
func (h *heading) readTimeHeading() {
	name := h.Header[h.Time]
	if h.Clock != Absent {
		name += " " + h.Header[h.Clock]
	}
	if zone := h.zoneIn(name); zone != nil {
		h.Location = zone
	}
	switch key := h.key(name); {
	case h.Order != 0:
	case strings.Contains(key, "yymmdd"):
		h.Order = dates.YearFirst
	case strings.Contains(key, "mmdd") || strings.Contains(key, "mdyy"):
		h.Order = dates.MonthFirst
	case strings.Contains(key, "ddmm") || strings.Contains(key, "jjmm"):
		h.Order = dates.DayFirst
	}
	// Seconds since the start of a run pass through this range, but begin below it.
	h.Serial = h.shows(h.Time, isLargeNumber) && !h.shows(h.Time, func(cell string) bool {
		return isNumber(cell) && (numberIn(cell) < firstSerial || numberIn(cell) > lastSerial)
	})
	if h.Serial {
		h.Note("times were read as a spreadsheet's serial numbers, in the 1900 date system")
	}
	for i, c := range h.columns {
		if (c.role == timeRole || c.role == dateRole) && i != h.Time && i != h.Clock && h.shows(i, hasClock) {
			h.columns[i].role = bookkeepingRole
		}
	}
}
