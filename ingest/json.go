package ingest

import (
	"encoding/json"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

// jsonScanner walks a JSON text without allocating. It checks the syntax of
// RFC 8259, but also takes the NaN and Infinity that Python writes, so that
// they do not spoil the rest of an array.
type jsonScanner struct {
	data []byte
	at   int
	// failed is set at the first syntax error, where at then stays.
	failed bool
	// tooDeep is set, with failed, when a value nests beyond maxJSONNesting.
	tooDeep bool
}

const maxJSONNesting = 64

// peek skips space, and returns the next byte, or 0 if there is none to read.
func (s *jsonScanner) peek() byte {
	for ; s.at < len(s.data) && !s.failed; s.at++ {
		if c := s.data[s.at]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *jsonScanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *jsonScanner) expect(c byte) {
	if !s.accept(c) {
		s.failed = true
	}
}

// more reports whether an object or array has another element, and consumes
// the comma before it or the closing bracket.
func (s *jsonScanner) more(first bool, closing byte) bool {
	if s.accept(closing) {
		return false
	}
	if !first {
		s.expect(',')
	}
	return !s.failed
}

// value consumes one value and returns its text, which is empty only on failure.
func (s *jsonScanner) value() []byte {
	first := s.peek()
	start := s.at
	switch first {
	case '"':
		s.skipString()
	case '{', '[':
		s.skipNested()
	default:
		s.skipLiteral()
	}
	if s.failed {
		return nil
	}
	return s.data[start:s.at]
}

func (s *jsonScanner) skipString() {
	start, escaped := s.at, false
	for i := start + 1; i < len(s.data) && s.data[i] >= ' '; i++ {
		switch s.data[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			if escaped && !json.Valid(s.data[start:i+1]) {
				s.failed = true
				return
			}
			s.at = i + 1
			return
		}
	}
	s.failed = true
}

// skipNested finds the end of a value that no observation uses, and leaves
// checking it to the standard library.
func (s *jsonScanner) skipNested() {
	start := s.at
	for depth := 0; s.at < len(s.data) && !s.failed; {
		switch s.data[s.at] {
		case '"':
			s.skipString()
			continue
		case '{', '[':
			if depth++; depth > maxJSONNesting {
				s.failed, s.tooDeep = true, true
				return
			}
		case '}', ']':
			depth--
		}
		if s.at++; depth == 0 {
			s.failed = !json.Valid(s.data[start:s.at])
			return
		}
	}
	s.failed = true
}

func (s *jsonScanner) skipLiteral() {
	end := s.at
	for end < len(s.data) && s.data[end] > ' ' && s.data[end] != ',' && s.data[end] != '}' && s.data[end] != ']' {
		end++
	}
	switch literal := s.data[s.at:end]; string(literal) {
	case "null", "true", "false", "NaN", "Infinity", "-Infinity":
	default:
		s.failed = s.failed || !isJSONNumber(literal)
	}
	if !s.failed {
		s.at = end
	}
}

func isJSONNumber(text []byte) bool {
	i := 0
	accept := func(a, b byte) bool {
		found := i < len(text) && (text[i] == a || text[i] == b)
		if found {
			i++
		}
		return found
	}
	digits := func() bool {
		start := i
		for i < len(text) && isDigit(text[i]) {
			i++
		}
		return i > start
	}
	accept('-', '-')
	if !accept('0', '0') && !digits() || accept('.', '.') && !digits() {
		return false
	}
	if accept('e', 'E') {
		if accept('+', '-'); !digits() {
			return false
		}
	}
	return i == len(text)
}

// appendUnescaped appends what the inside of a valid JSON string stands for.
// Half a surrogate pair becomes U+FFFD.
func appendUnescaped(text, escaped []byte) []byte {
	codeAt := func(i int) rune {
		if i+6 > len(escaped) || escaped[i] != '\\' || escaped[i+1] != 'u' {
			return utf8.RuneError
		}
		code, _ := strconv.ParseUint(string(escaped[i+2:i+6]), 16, 16)
		return rune(code)
	}
	for i := 0; i < len(escaped); i++ {
		c := escaped[i]
		if c == '\\' {
			i++
			switch c = escaped[i]; c {
			case 'b':
				c = '\b'
			case 'f':
				c = '\f'
			case 'n':
				c = '\n'
			case 'r':
				c = '\r'
			case 't':
				c = '\t'
			case 'u':
				r := codeAt(i - 1)
				i += 4
				if pair := utf16.DecodeRune(r, codeAt(i+1)); pair != utf8.RuneError {
					r = pair
					i += 6
				}
				text = utf8.AppendRune(text, r)
				continue
			}
		}
		text = append(text, c)
	}
	return text
}
