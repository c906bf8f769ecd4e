// Package subject turns names into NATS subject tokens and back.
//
// A token holds no space, '.', '*' or '>'. Those, '%' and whatever does not
// print are written as %XX for each byte, so "St. Mary" becomes "St%2E%20Mary"
// and ordinary names stay as they are.
package subject

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ObservationPrefix is followed by a station's token, and optionally a variable's.
const ObservationPrefix = "gauge.obs."

// emptyToken stands for the empty name, since a token cannot be empty.
const emptyToken = "%"

// Encode returns the token for a name.
func Encode(name string) string {
	if name == "" {
		return emptyToken
	}
	if !strings.ContainsFunc(name, needsEscape) {
		return name
	}
	var token []byte
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if needsEscape(r) {
			for i := range size {
				token = fmt.Appendf(token, "%%%02X", name[i])
			}
		} else {
			token = append(token, name[:size]...)
		}
		name = name[size:]
	}
	return string(token)
}

func needsEscape(r rune) bool {
	switch r {
	case ' ', '.', '*', '>', '%', utf8.RuneError:
		return true
	}
	return !unicode.IsPrint(r)
}

// AppendDecoded appends the name for a token. A '%' that two hexadecimal digits do not
// follow stands for itself, since publishers write subjects by hand.
func AppendDecoded(name []byte, token string) []byte {
	if token == emptyToken {
		return name
	}
	for i := 0; i < len(token); i++ {
		if token[i] == '%' && i+2 < len(token) {
			if b, err := strconv.ParseUint(token[i+1:i+3], 16, 8); err == nil {
				name = append(name, byte(b))
				i += 2
				continue
			}
		}
		name = append(name, token[i])
	}
	return name
}
