package alerts

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// readingDigits is more than a sensor resolves, and few enough to hide binary rounding.
const readingDigits = 7

// significant rounds x to that many significant digits.
func significant(x float64, digits int) string {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	switch size := math.Abs(x); {
	case x == 0:
		return "0"
	case err != nil || size >= 1e9 || size < 1e-6:
		return strconv.FormatFloat(x, 'g', digits, 64)
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func asRead(x float64) string { return significant(x, readingDigits) }

// beside rounds x so that its difference from other keeps two significant
// digits, and x itself at least as many: 7.92 beside 8.31, but 5700 beside 1200.
func beside(x, other float64) string {
	gap := math.Abs(x - other)
	if x == 0 || gap == 0 || math.IsInf(gap, 0) {
		return significant(x, 3)
	}
	digits := 2 + math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(gap))
	return significant(x, int(max(2, min(digits, readingDigits))))
}

func contrast(from, to float64) (string, string) { return beside(from, to), beside(to, from) }

func withUnit(number, unit string) string {
	if unit == "" {
		return number
	}
	return number + " " + unit
}

// since gives the onset with as much of the date as differs from the event's own.
func since(e Event) string {
	clock, date := onsetParts(e)
	if clock != "" && date != "" {
		return clock + " on " + date
	}
	return clock + date
}

// when is since with its preposition.
func when(e Event) string {
	if clock, _ := onsetParts(e); clock == "" {
		return "on " + since(e)
	}
	return "at " + since(e)
}

func onsetParts(e Event) (clock, date string) {
	// Two midnights are the mark of daily values, which have no time of day.
	daily := e.Onset.Equal(e.Onset.Truncate(day)) && e.Time.Equal(e.Time.Truncate(day))
	if !daily {
		clock = e.Onset.Format("15:04 UTC")
	}
	switch {
	case e.Late || e.Onset.Year() != e.Time.Year(): // a late event's own time may be far from the present
		date = e.Onset.Format("2 January 2006")
	case daily || e.Onset.YearDay() != e.Time.YearDay():
		date = e.Onset.Format("2 January")
	}
	return clock, date
}

const day = 24 * time.Hour

// lasted gives the time from the onset to the event, in the largest unit of which there are two.
func lasted(e Event) string { return roughly(e.Time.Sub(e.Onset)) }

func roughly(span time.Duration) string {
	for _, unit := range []struct {
		name   string
		length time.Duration
	}{{"years", 365 * day}, {"days", day}, {"hours", time.Hour}, {"minutes", time.Minute}} {
		if span >= 2*unit.length {
			return fmt.Sprintf("%.0f %s", float64(span)/float64(unit.length), unit.name)
		}
	}
	seconds := int(math.Round(span.Seconds()))
	return fmt.Sprintf("%d %s", seconds, plural(seconds, "second", "seconds"))
}

func after(e Event) string {
	if e.Time.Sub(e.Onset) < time.Second {
		return ""
	}
	return " after " + lasted(e)
}

func plural(n int, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}

// list joins names as in a sentence, and counts those beyond the first few.
func list(names []string) string {
	const shown = 4
	switch n := len(names); {
	case n <= 1:
		return strings.Join(names, "")
	case n > shown+1:
		return fmt.Sprintf("%s and %d others", strings.Join(names[:shown], ", "), n-shown)
	default:
		return strings.Join(names[:n-1], ", ") + " and " + names[n-1]
	}
}
