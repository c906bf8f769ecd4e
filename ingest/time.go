package ingest

import (
	"bytes"
	"fmt"
	"math"
	"time"
)

// The Unix seconds of 0001-01-01T00:00:00Z and 9999-12-31T23:59:59Z.
const minUnix, maxUnix = -62135596800, 253402300799

func checkYears(t time.Time) error {
	if seconds := t.Unix(); seconds < minUnix || seconds > maxUnix {
		return fmt.Errorf("time %s is outside the years 1 to 9999", t.Format(time.RFC3339))
	}
	return nil
}

// unixTime converts Unix seconds. A float64 holds today's times to a quarter of
// a microsecond, so the fraction is rounded to microseconds.
func unixTime(seconds float64) (time.Time, error) {
	if seconds < minUnix || seconds > maxUnix {
		return time.Time{}, fmt.Errorf("time %g is outside the years 1 to 9999; Unix times are in seconds, not milliseconds", seconds)
	}
	whole := math.Floor(seconds)
	return time.Unix(int64(whole), int64(math.Round((seconds-whole)*1e6))*1e3).UTC(), nil
}

// parseUnixText takes text for Unix seconds if it has 9 or 10 whole digits. Other
// numbers are likelier to be 20190601, a spreadsheet's day count or milliseconds.
func parseUnixText(text []byte) (time.Time, bool) {
	seconds, ok := parseDecimal(text)
	if !ok || seconds < 1e8 || seconds >= 1e10 {
		return time.Time{}, false
	}
	t, err := unixTime(seconds)
	return t, err == nil
}

// parseCalendarTime reads a date that starts with its year, then optionally a
// time of day and an offset: RFC 3339, and its usual loose spellings. Without
// an offset, zoned is false and t holds the clock's reading as if it were UTC.
func parseCalendarTime(text []byte) (t time.Time, zoned, ok bool) {
	p := timeScanner{rest: text}
	year := p.number(4, 4, 9999)
	p.expect("-/.")
	month := p.number(1, 2, 12)
	p.expect("-/.")
	day := p.number(1, 2, 31)
	var hour, minute, second, nanos, offset int
	if p.accept("Tt ") != 0 {
		hour = p.number(1, 2, 24)
		p.expect(":")
		minute = p.number(2, 2, 59)
		if p.accept(":") != 0 {
			second = p.number(2, 2, 60)
			nanos = p.fraction()
		}
		offset, zoned = p.offset()
	}
	if p.failed || len(p.rest) > 0 || month == 0 || day == 0 || hour == 24 && minute+second+nanos > 0 {
		return time.Time{}, false, false
	}
	if day > 28 && day > time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day() {
		return time.Time{}, false, false
	}
	return time.Date(year, time.Month(month), day, hour, minute, second-offset, nanos, time.UTC), zoned, true
}

// timeScanner consumes the parts of a time, and remembers whether one was wrong.
type timeScanner struct {
	rest   []byte
	failed bool
}

// accept consumes and returns the next byte if it is one of a set, and returns 0 otherwise.
func (p *timeScanner) accept(set string) byte {
	for i := 0; len(p.rest) > 0 && i < len(set); i++ {
		if p.rest[0] == set[i] {
			p.rest = p.rest[1:]
			return set[i]
		}
	}
	return 0
}

func (p *timeScanner) expect(set string) {
	if p.accept(set) == 0 {
		p.failed = true
	}
}

func (p *timeScanner) number(minDigits, maxDigits, limit int) int {
	value, n := 0, 0
	for ; n < maxDigits && n < len(p.rest) && isDigit(p.rest[n]); n++ {
		value = value*10 + int(p.rest[n]-'0')
	}
	p.rest = p.rest[n:]
	p.failed = p.failed || n < minDigits || value > limit
	return value
}

func (p *timeScanner) fraction() (nanos int) {
	if p.accept(".,") == 0 {
		return 0
	}
	p.failed = p.failed || len(p.rest) == 0 || !isDigit(p.rest[0])
	for scale := 100_000_000; len(p.rest) > 0 && isDigit(p.rest[0]); scale /= 10 {
		nanos += int(p.rest[0]-'0') * scale
		p.rest = p.rest[1:]
	}
	return nanos
}

func (p *timeScanner) offset() (seconds int, found bool) {
	p.accept(" ")
	if p.accept("Zz") != 0 {
		return 0, true
	}
	if bytes.Equal(p.rest, []byte("UTC")) || bytes.Equal(p.rest, []byte("GMT")) {
		p.rest = nil
		return 0, true
	}
	sign := p.accept("+-")
	if sign == 0 {
		return 0, false
	}
	seconds = 3600 * p.number(2, 2, 23)
	if len(p.rest) > 0 {
		p.accept(":")
		seconds += 60 * p.number(2, 2, 59)
	}
	if sign == '-' {
		seconds = -seconds
	}
	return seconds, true
}

// wallClock places the successive local times of one series.
type wallClock struct {
	last       time.Time
	descending bool
}

// place returns the instant at which clocks in a zone showed wall. In the hour
// that autumn repeats, it takes the instant that continues the file's order.
func (c *wallClock) place(wall time.Time, zone *time.Location) (time.Time, error) {
	instants := make([]time.Time, 0, 2)
	for _, side := range [...]time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(side).In(zone).Zone()
		instant := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := instant.In(zone).Zone(); actual == offset {
			instants = append(instants, instant)
		}
	}
	if len(instants) == 0 {
		return time.Time{}, fmt.Errorf("%s did not exist in %s, where clocks went forward; for a logger on standard time, give its offset as the time zone",
			wall.Format(time.DateTime), zone)
	}
	earlier, later := instants[0], instants[len(instants)-1]
	chosen := earlier
	if c.descending && later.Before(c.last) || !c.descending && !earlier.After(c.last) {
		chosen = later
	}
	if earlier.Equal(later) && !chosen.Equal(c.last) {
		c.descending = chosen.Before(c.last)
	}
	c.last = chosen
	return chosen, nil
}
