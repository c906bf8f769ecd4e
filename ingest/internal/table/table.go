// Package table splits delimited text into rows of cells.
//
// It differs from encoding/csv in what field files need: it allocates nothing
// for a row, bounds a row's size, takes any line ending, and allows a bare quote
// inside a cell without letting an unclosed one take in the rest of the file.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxRowBytes bounds one row.
const MaxRowBytes = 4 << 20

// Reader reads rows.
type Reader struct {
	// Comments makes quotes plain text in lines that start with "# ".
	Comments bool

	lines     *bufio.Scanner
	delimiter byte
	line      int // the last line read
	rowLine   int
	cells     [][]byte
	unquoted  []byte
	afterCR   bool
}

// NewReader returns a reader of the rows of text.
func NewReader(text io.Reader, delimiter byte) *Reader {
	r := &Reader{lines: bufio.NewScanner(text), delimiter: delimiter}
	r.lines.Buffer(make([]byte, 64<<10), MaxRowBytes)
	r.lines.Split(r.splitLines)
	return r
}

// splitLines ends a line at LF, CR LF or CR. It does not wait to see what
// follows a CR, since a growing file may have nothing more for hours.
func (r *Reader) splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if r.afterCR && len(data) > 0 && data[0] == '\n' {
		advance, data = 1, data[1:]
	}
	for i, c := range data {
		if c <= '\r' && (c == '\n' || c == '\r') {
			r.afterCR = c == '\r'
			return advance + i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return advance + len(data), data, nil
	}
	return 0, nil, nil
}

// Line returns the number of the line on which the last row began.
func (r *Reader) Line() int { return r.rowLine }

// Read returns the next row that is not blank, or io.EOF. Its cells have no
// surrounding space, and are valid until the next call.
func (r *Reader) Read() ([][]byte, error) {
	for {
		r.rowLine = r.line + 1
		line, err := r.nextLine()
		if err != nil {
			return nil, err
		}
		r.cells = r.cells[:0]
		// A quote in a comment opens nothing.
		if bytes.IndexByte(line, '"') < 0 || bytes.HasPrefix(line, []byte("# ")) && r.Comments {
			r.splitPlain(line)
		} else if err := r.splitQuoted(line); err != nil {
			return nil, err
		}
		for _, cell := range r.cells {
			if len(cell) > 0 {
				return r.cells, nil
			}
		}
	}
}

// ReadLine returns the next line as it stands, or io.EOF.
func (r *Reader) ReadLine() ([]byte, error) {
	r.rowLine = r.line + 1
	return r.nextLine()
}

func (r *Reader) nextLine() ([]byte, error) {
	// After a failed read the scanner still yields the part of a line that it has.
	if r.lines.Scan() && r.lines.Err() == nil {
		r.line++
		return r.lines.Bytes(), nil
	}
	switch err := r.lines.Err(); {
	case err == nil:
		return nil, io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("the line is longer than %d MiB", MaxRowBytes>>20)
	default:
		return nil, fmt.Errorf("cannot read further: %w", err)
	}
}

func (r *Reader) splitPlain(line []byte) {
	for {
		end := bytes.IndexByte(line, r.delimiter)
		if end < 0 {
			r.cells = append(r.cells, bytes.TrimSpace(line))
			return
		}
		r.cells = append(r.cells, bytes.TrimSpace(line[:end]))
		line = line[end+1:]
	}
}

var errUnclosed = errors.New("a quoted cell does not end with a quote; close it, and double any quote inside it")

// splitQuoted copies the cells, because one may go on over the following lines.
func (r *Reader) splitQuoted(line []byte) (err error) {
	r.unquoted = r.unquoted[:0]
	for more := true; more; {
		start := len(r.unquoted)
		inside, quoted := bytes.CutPrefix(bytes.TrimLeft(line, " "), []byte{'"'})
		if quoted {
			if line, err = r.copyQuoted(inside); err != nil {
				return err
			}
		}
		var plain []byte
		plain, line, more = bytes.Cut(line, []byte{r.delimiter})
		if quoted && len(bytes.TrimSpace(plain)) > 0 {
			return errUnclosed
		}
		r.unquoted = append(r.unquoted, plain...)
		r.cells = append(r.cells, bytes.TrimSpace(r.unquoted[start:]))
	}
	return nil
}

// copyQuoted copies up to the closing quote, and returns what follows it.
func (r *Reader) copyQuoted(line []byte) ([]byte, error) {
	for len(r.unquoted) <= MaxRowBytes {
		part, rest, found := bytes.Cut(line, []byte{'"'})
		r.unquoted = append(r.unquoted, part...)
		switch {
		case !found:
			var err error
			if line, err = r.nextLine(); errors.Is(err, io.EOF) {
				return nil, errUnclosed
			} else if err != nil {
				return nil, err
			}
			r.unquoted = append(r.unquoted, '\n')
		case len(rest) > 0 && rest[0] == '"':
			r.unquoted = append(r.unquoted, '"')
			line = rest[1:]
		default:
			return rest, nil
		}
	}
	return nil, errUnclosed
}
