package table

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// spoolMemory is how much a Spool holds before it turns to a temporary file.
const spoolMemory = 1 << 20

// Spool keeps rows in bounded memory: add them all, then read them back.
// The zero value is empty.
type Spool struct {
	pending []byte
	file    *os.File
	stored  *bufio.Reader
	line    int
	cells   [][]byte
}

// Add appends a row.
func (s *Spool) Add(line int, cells [][]byte) (err error) {
	s.pending = binary.AppendUvarint(binary.AppendUvarint(s.pending, uint64(line)), uint64(len(cells)))
	for _, cell := range cells {
		s.pending = append(binary.AppendUvarint(s.pending, uint64(len(cell))), cell...)
	}
	if len(s.pending) < spoolMemory {
		return nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "gaugewatch-rows-"); err == nil {
			_ = os.Remove(s.file.Name()) // So that a kill leaves nothing. Windows refuses, and waits for Close.
		}
	}
	if err == nil {
		_, err = s.file.Write(s.pending)
	}
	if err != nil {
		return fmt.Errorf("cannot set rows aside (TMPDIR chooses the folder): %w", err)
	}
	s.pending = s.pending[:0]
	return nil
}

// Read returns the next row, valid until the next call, or io.EOF.
func (s *Spool) Read() ([][]byte, error) {
	if s.stored == nil {
		var all io.Reader = bytes.NewReader(s.pending)
		if s.file != nil {
			all = io.MultiReader(io.NewSectionReader(s.file, 0, 1<<62), all)
		}
		s.stored = bufio.NewReaderSize(all, 64<<10)
	}
	var err error
	number := func() int {
		var n uint64
		if err == nil {
			n, err = binary.ReadUvarint(s.stored)
		}
		return int(n)
	}
	s.line = number()
	width := number()
	s.cells = slices.Grow(s.cells[:0], width)[:width]
	for i := 0; i < width && err == nil; i++ {
		if size := number(); err == nil {
			s.cells[i] = slices.Grow(s.cells[i][:0], size)[:size]
			_, err = io.ReadFull(s.stored, s.cells[i])
		}
	}
	return s.cells, err
}

// Line returns the line of the last row read.
func (s *Spool) Line() int { return s.line }

// Close removes the temporary file, if there is one.
func (s *Spool) Close() error {
	if s.file == nil {
		return nil
	}
	file := s.file
	s.file = nil
	err := file.Close()
	if gone := os.Remove(file.Name()); !errors.Is(gone, os.ErrNotExist) {
		err = errors.Join(err, gone)
	}
	return err
}
