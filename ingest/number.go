package ingest

import (
	"math"
	"strconv"
)

// parseDecimal reads a number in decimal or exponent notation. Unlike
// strconv.ParseFloat it takes no "Inf", "NaN", hexadecimal or underscores.
// A number too large for a float64 is returned as an infinity.
func parseDecimal(text []byte) (float64, bool) {
	var mantissa uint64
	digits, point, plain := 0, -1, true
	for i, c := range text {
		switch {
		case isDigit(c):
			mantissa = mantissa*10 + uint64(c-'0')
			digits++
		case c == '.' && point < 0:
			point = digits
		case (c == '-' || c == '+') && i == 0:
		case c == '-' || c == '+' || c == 'e' || c == 'E':
			plain = false
		default:
			return 0, false
		}
	}
	if digits == 0 {
		return 0, false
	}
	if !plain || digits > 15 {
		value, err := strconv.ParseFloat(string(text), 64)
		return value, err == nil || math.IsInf(value, 0)
	}
	// Both operands are exact, so the quotient is correctly rounded (Clinger, 1990).
	value := float64(mantissa)
	if point >= 0 {
		value /= math.Pow10(digits - point)
	}
	if text[0] == '-' {
		value = -value
	}
	return value, true
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
