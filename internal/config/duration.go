package config

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// durationUnits are the lengths of the letters in durationLetters.
var durationUnits = [...]time.Duration{365 * day, 7 * day, day, time.Hour, time.Minute, time.Second}

const durationLetters = "ywdhms"

var durationTerm = regexp.MustCompile(`^(\d+(?:\.\d+)?) ?([` + durationLetters + `]) ?`)

// ParseDuration reads a positive duration such as 30d, 1.5h or 1h30m. A year is 365 days.
func ParseDuration(text string) (time.Duration, error) {
	total := 0.0
	for rest := text; rest != ""; {
		term := durationTerm.FindStringSubmatch(rest)
		if term == nil {
			return 0, fmt.Errorf("%.60q is not a duration; write a number and s, m (minutes), h, d, w or y, as in 30d", text)
		}
		number, _ := strconv.ParseFloat(term[1], 64) // Too many digits give +Inf, which is refused below.
		total += number * float64(durationUnits[strings.Index(durationLetters, term[2])])
		rest = rest[len(term[0]):]
	}
	switch {
	case total < float64(time.Millisecond):
		return 0, fmt.Errorf("%.60q is too short; give a duration above zero", text)
	case total >= math.MaxInt64:
		return 0, fmt.Errorf("%.60q is too long; the most is 292y", text)
	}
	return time.Duration(math.Round(total)), nil
}

// FormatDuration writes a duration for ParseDuration, in the largest unit but weeks that divides it.
func FormatDuration(d time.Duration) string {
	for i, unit := range durationUnits {
		if d >= unit && d%unit == 0 && durationLetters[i] != 'w' {
			return fmt.Sprintf("%d%c", d/unit, durationLetters[i])
		}
	}
	return strconv.FormatFloat(d.Seconds(), 'f', -1, 64) + "s"
}

func (n node) duration() time.Duration {
	text, ok := n.text("a duration such as 30d")
	if !ok {
		return 0
	}
	d, err := ParseDuration(text)
	if err != nil {
		n.failf("%v", err)
	}
	return d
}
