package format

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

const maxNesting = 64

var errCutShort = errors.New("the JSON is cut short")

// scanner walks JSON as it arrives. Unlike encoding/json it counts lines,
// bounds a value's size, and allows NaN, comments and a comma after the last item.
// After a fault, err is set and nothing more is read.
type scanner struct {
	in          *bufio.Reader
	line, depth int
	err         error
	buffer      []byte
}

func newScanner(in io.Reader) *scanner { return &scanner{in: bufio.NewReader(in), line: 1} }

func (s *scanner) fail(err error) {
	if s.err == nil {
		s.err = at(s.line, err)
	}
}

// next consumes a byte. It returns 0 at the end.
func (s *scanner) next() byte {
	if s.err != nil {
		return 0
	}
	c, err := s.in.ReadByte()
	if err == nil && c == 0 {
		err = errors.New("the JSON holds a zero byte")
	}
	if err != nil && !errors.Is(err, io.EOF) {
		s.fail(err)
	}
	return c
}

// peek returns the next byte that is not space, a comment or a code fence.
func (s *scanner) peek() byte {
	for comment := false; ; {
		switch c := s.next(); {
		case c == 0:
			return 0
		case c == '\n':
			s.line++
			comment = false
		case c == '/' || c == '#' || c == '`':
			comment = true
		case c == '\r':
			comment = false
		case !comment && c != ' ' && c != '\t':
			_ = s.in.UnreadByte() // It follows a ReadByte.
			return c
		}
	}
}

func (s *scanner) expect(want byte) {
	switch c := s.peek(); c {
	case want:
		s.next()
	case 0:
		s.fail(errCutShort)
	default:
		s.fail(fmt.Errorf("the JSON has %q where %q should be", c, want))
	}
}

// sequence calls each, which must consume one item, for those between two brackets.
func (s *scanner) sequence(opening, closing byte, each func()) {
	if s.depth++; s.depth > maxNesting {
		s.fail(fmt.Errorf("the JSON is nested more than %d deep", maxNesting))
	}
	for s.expect(opening); s.peek() != closing && s.err == nil; {
		if each(); s.peek() != closing {
			s.expect(',')
		}
	}
	s.expect(closing)
	s.depth--
}

func (s *scanner) items(each func()) { s.sequence('[', ']', each) }

func (s *scanner) members(each func(key string)) {
	s.sequence('{', '}', func() {
		if s.peek() != '"' {
			s.expect('"')
		}
		key := s.scalar()
		if s.expect(':'); s.err == nil {
			each(key)
		}
	})
}

// scalar returns a string's text or a literal as written. null is empty.
func (s *scanner) scalar() string {
	quoted, escaped, plain := s.peek() == '"', false, true
	for s.buffer = s.buffer[:0]; len(s.buffer) <= table.MaxRowBytes; {
		c := s.next()
		if !quoted && (c == 0 || strings.IndexByte(",:]}[{\" \t\r\n", c) >= 0) {
			if c == 0 {
				s.fail(errCutShort)
			} else if _ = s.in.UnreadByte(); len(s.buffer) == 0 {
				s.fail(fmt.Errorf("the JSON has %q where a value should be", c))
			}
			if string(s.buffer) == "null" {
				return ""
			}
			return string(s.buffer)
		}
		if c == 0 || c == '\n' {
			s.fail(errors.New("a JSON string is cut short"))
			return ""
		}
		if s.buffer = append(s.buffer, c); quoted && c == '"' && !escaped && len(s.buffer) > 1 {
			return s.unquote(plain)
		}
		escaped = c == '\\' && !escaped
		plain = plain && !escaped
	}
	s.fail(fmt.Errorf("a JSON value is longer than %d MiB", table.MaxRowBytes>>20))
	return ""
}

func (s *scanner) unquote(plain bool) (value string) {
	if plain {
		return string(s.buffer[1 : len(s.buffer)-1])
	}
	if json.Unmarshal(s.buffer, &value) != nil {
		s.fail(fmt.Errorf("%s is not a JSON string", text.Quote(s.buffer)))
	}
	return value
}

// leaves consumes a value, and visits each scalar in it with its nearest key.
func (s *scanner) leaves(key string, visit func(key, value string)) {
	switch s.peek() {
	case '{':
		s.members(func(key string) { s.leaves(key, visit) })
	case '[':
		s.items(func() { s.leaves(key, visit) })
	default:
		visit(key, s.scalar())
	}
}

// flat consumes a value, and returns the scalars in it, separated by spaces and cut to a name's length.
func (s *scanner) flat() (joined string) {
	s.leaves("", func(_, value string) {
		if joined == "" {
			joined = value
		} else if len(joined) < 256 {
			joined += " " + value
		}
	})
	return strings.TrimSpace(joined)
}

// search consumes the rest of the input, and lets found consume the value of each member with a key.
func (s *scanner) search(key string, found func()) {
	var descend func()
	descend = func() {
		switch s.peek() {
		case '{':
			s.members(func(name string) {
				if name == key {
					found()
				} else {
					descend()
				}
			})
		case '[':
			s.items(descend)
		default:
			s.scalar()
		}
	}
	for s.peek() != 0 {
		descend()
	}
}
