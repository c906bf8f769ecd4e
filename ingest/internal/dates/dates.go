// Package dates reads dates as people and spreadsheets spell them, and settles
// from a file's dates which of their numbers is the day.
package dates

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Order is a set of the orders in which a date's three numbers can stand.
type Order uint8

// The orders.
const (
	DayFirst Order = 1 << iota
	MonthFirst
	YearFirst
	AnyOrder = DayFirst | MonthFirst | YearFirst
)

// String names a single order.
func (o Order) String() string {
	return map[Order]string{DayFirst: "day first", MonthFirst: "month first", YearFirst: "year first"}[o]
}

// Date is a date and time whose order may still be open.
type Date struct {
	numbers [3]int
	// shortYear is set when the year has two digits.
	shortYear bool
	clock     time.Duration
	// Orders holds those in which the date exists.
	Orders Order
	// Plain is set when the spelling shows the order, as a month's name does.
	Plain bool
	// Dotted is set for 03.04.2021.
	Dotted bool
	// Offset is in seconds east of UTC, if Zoned is set.
	Offset int
	Zoned  bool
}

// In returns the clock's reading, as if it were UTC, for one of d.Orders.
func (d Date) In(order Order) time.Time {
	year, month, day := d.split(order)
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Add(d.clock)
}

func (d Date) split(order Order) (year, month, day int) {
	switch n := d.numbers; order {
	case DayFirst:
		day, month, year = n[0], n[1], n[2]
	case MonthFirst:
		month, day, year = n[0], n[1], n[2]
	default:
		year, month, day = n[0], n[1], n[2]
	}
	if d.shortYear { // 69 is 1969 and 68 is 2068, as in POSIX.
		year = 1969 + (year+31)%100
	}
	return year, month, day
}

// Parser reads dates.
type Parser struct{ compact, spelt, clock *regexp.Regexp }

// NewParser returns a parser.
func NewParser() *Parser {
	const part = `(\d{1,4}|\pL{3,10})(?:st|nd|rd|th|er)?`
	return &Parser{
		compact: regexp.MustCompile(`^((?:18|19|20|21)\d\d)(\d\d)(\d\d)(?:[t _]?(\d\d):?(\d\d):?(\d\d)?(z|[+-][\d:]+)?)?$`),
		spelt:   regexp.MustCompile(`^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?` + part + `([-/., 年]+)` + part + `[-/., 月]+(\d{1,4})日?(?:[t_, ]+(.*))?$`),
		clock:   regexp.MustCompile(`^(\d\d?)(?:[:.h] ?(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)? ?(.*)$`),
	}
}

// Parse reads a date, then optionally a time of day and a zone.
func (p *Parser) Parse(text string) (d Date, ok bool) {
	if len(text) < len("1/1/19") || len(text) > 80 {
		return d, false
	}
	text = strings.ToLower(strings.Join(strings.Fields(text), " "))
	if m := p.compact.FindStringSubmatch(text); m != nil {
		text = m[1] + "-" + m[2] + "-" + m[3]
		if m[4] != "" {
			text += " " + m[4] + ":" + m[5] + strings.TrimSuffix(":"+m[6], ":") + m[7]
		}
	}
	m := p.spelt.FindStringSubmatch(text)
	if m == nil || m[5] != "" && !p.readClock(&d, m[5]) {
		return d, false
	}
	parts, possible := [3]string{m[1], m[3], m[4]}, AnyOrder
	for i, part := range parts {
		var err error
		if d.numbers[i], err = strconv.Atoi(part); err != nil {
			d.numbers[i], d.Plain = Month(part), true
			possible &= [3]Order{MonthFirst, DayFirst | YearFirst}[i]
		}
	}
	switch {
	case len(parts[0]) == 4 && d.numbers[0] > 31:
		possible, d.Plain = possible&YearFirst, true
	case len(parts[2]) == 4:
		possible &^= YearFirst
	case len(parts[2]) == 2 && d.numbers[0] < 100:
		if d.shortYear = true; d.Plain || len(parts[0]) < 2 {
			possible &^= YearFirst
		}
	default:
		return d, false
	}
	for order := DayFirst; order <= YearFirst; order <<= 1 {
		year, month, day := d.split(order)
		if possible&order != 0 && month >= 1 && month <= 12 && time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() == day {
			d.Orders |= order
		}
	}
	d.Dotted = m[2][0] == '.'
	return d, d.Orders != 0
}

// IsClock reports whether text is a time of day.
func (p *Parser) IsClock(text string) bool {
	return strings.Contains(text, ":") && p.readClock(new(Date), strings.ToLower(text))
}

func (p *Parser) readClock(d *Date, text string) bool {
	m := p.clock.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[4] == "" {
		return false
	}
	// An absent part is zero.
	hour, _ := strconv.Atoi(m[1])
	minute, _ := strconv.Atoi(m[2])
	second, _ := strconv.ParseFloat(strings.Replace(m[3], ",", ".", 1), 64)
	if m[4] != "" {
		if hour > 12 {
			return false
		}
		if hour %= 12; m[4] == "p" {
			hour += 12
		}
	}
	d.clock = time.Duration(hour*60+minute)*time.Minute + time.Duration(math.Round(second*1e9))
	if m[5] != "" {
		if d.Offset, d.Zoned = Offset(m[5]); !d.Zoned {
			return false
		}
	}
	return minute < 60 && second < 61 && d.clock <= 24*time.Hour
}

// Month returns the number of a month named, or shortened, in lower-case
// English, French, German or Spanish, and 0 for any other word.
func Month(word string) int {
	for i, names := range [...]string{
		" january janvier januar enero", " february février fevrier februar febrero", " march mars märz mrz marzo", " april avril abril",
		" may mai mayo", " june juin juni junio", " july juillet juli julio", " august août aout agosto",
		" september septembre septiembre", " october octobre oktober octubre", " november novembre noviembre", " december décembre dezember diciembre",
	} {
		if len(word) >= 3 && word != "jui" && strings.Contains(names, " "+word) {
			return i + 1
		}
	}
	return 0
}

// Offset reads a zone's abbreviation, or an offset such as GMT-04:00, as
// seconds east of UTC. CST, AST and PST are North America's.
func Offset(zone string) (seconds int, ok bool) {
	zone = strings.ToUpper(strings.Trim(zone, " ()"))
	for _, known := range [...]struct {
		names string
		hours float64
	}{
		{" Z UTC GMT WET ", 0}, {" EST CDT HNE ", -5}, {" EDT AST HAE ", -4}, {" CST MDT ", -6}, {" MST PDT ", -7}, {" PST AKDT ", -8},
		{" AKST HDT ", -9}, {" HST ", -10}, {" SST ", -11}, {" ADT ", -3}, {" NST ", -3.5}, {" NDT ", -2.5}, {" CET BST WEST MEZ ", 1},
		{" CEST EET MESZ SAST ", 2}, {" EEST ", 3}, {" AWST ", 8}, {" JST KST ", 9}, {" ACST ", 9.5}, {" AEST CHST ", 10},
		{" ACDT ", 10.5}, {" AEDT ", 11}, {" NZST ", 12}, {" NZDT ", 13},
	} {
		if strings.Contains(known.names, " "+zone+" ") {
			return int(known.hours * 3600), true
		}
	}
	zone = strings.TrimPrefix(strings.TrimPrefix(strings.ReplaceAll(zone, " ", ""), "UTC"), "GMT")
	if len(zone) == 2 || len(zone) > 2 && zone[2] == ':' {
		zone = zone[:1] + "0" + zone[1:]
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, zone); err == nil {
			_, seconds = t.Zone()
			return seconds, true
		}
	}
	return 0, false
}

// Serial converts a spreadsheet's count of days since 30 December 1899. Counts
// are often saved to five decimals, which is 0.9 s, so it rounds to seconds.
func Serial(days float64) time.Time {
	const unixEpoch = 25569
	return time.Unix(int64(math.Round((days-unixEpoch)*86400)), 0).UTC()
}
