// Package pages checks the tree of pages in a bbolt file.
//
// bbolt trusts that tree. On a damaged one it can loop for ever, or panic on a
// goroutine of its own where nothing can recover, and so can its Tx.Check.
package pages

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// The layout of bbolt's format 2, in the machine's byte order.
const (
	headerSize  = 16 // id (8), flags (2), count (2), overflow (4)
	elementSize = 16 // branch: offset, key size (4 each), child (8); leaf: flags, offset, key size, value size
	bucketSize  = 16 // root (8), sequence (8); a root of 0 means that the bucket's page follows

	branchPage  = 1
	leafPage    = 2
	bucketEntry = 1
	firstPage   = 2 // after the two meta pages
)

// Check follows every page below root, in a database of size bytes.
func Check(file io.ReaderAt, size int64, pageSize int, root uint64) error {
	c := checker{file: file, pageSize: uint64(pageSize), seen: make([]bool, size/int64(pageSize))}
	_, _, err := c.visit(root)
	return err
}

type checker struct {
	file     io.ReaderAt
	pageSize uint64
	seen     []bool
	spare    [][]byte // buffers of pages that have been checked
}

// visit returns the first and last keys below a page.
func (c *checker) visit(id uint64) (first, last []byte, err error) {
	page, err := c.read(id)
	if err == nil {
		first, last, err = c.elements(page)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("page %d: %w", id, err)
	}
	c.spare = append(c.spare, page)
	return bytes.Clone(first), bytes.Clone(last), nil
}

func (c *checker) read(id uint64) ([]byte, error) {
	if id < firstPage || id >= uint64(len(c.seen)) {
		return nil, errors.New("it lies outside the file")
	}
	var header [headerSize]byte
	if _, err := c.file.ReadAt(header[:], int64(id*c.pageSize)); err != nil {
		return nil, err
	}
	end := id + 1 + word(header[12:])
	if binary.NativeEndian.Uint64(header[:]) != id || end > uint64(len(c.seen)) {
		return nil, errors.New("its header is wrong")
	}
	for i := id; i < end; i++ {
		if c.seen[i] {
			return nil, errors.New("it is used twice")
		}
		c.seen[i] = true
	}
	var page []byte
	if n := len(c.spare) - 1; n >= 0 {
		page, c.spare = c.spare[n][:0], c.spare[:n]
	}
	size := int((end - id) * c.pageSize)
	page = slices.Grow(page, size)[:size]
	_, err := c.file.ReadAt(page, int64(id*c.pageSize))
	return page, err
}

func (c *checker) elements(page []byte) (first, last []byte, err error) {
	if len(page) < headerSize {
		return nil, nil, errors.New("it is too short")
	}
	kind, count := binary.NativeEndian.Uint16(page[8:]), int(binary.NativeEndian.Uint16(page[10:]))
	if kind != leafPage && (kind != branchPage || count == 0) || headerSize+count*elementSize > len(page) {
		return nil, nil, errors.New("its kind or its count of entries is wrong")
	}
	check := c.leafElement
	if kind == branchPage {
		check = c.branchElement
	}
	for i := range count {
		low, high, err := check(page[headerSize+i*elementSize:])
		if err != nil {
			return nil, nil, err
		}
		if bytes.Compare(low, last) <= 0 {
			return nil, nil, errors.New("its keys are out of order")
		}
		if last = high; i == 0 {
			first = low
		}
	}
	return first, last, nil
}

// branchElement and leafElement take the page from the element's start, since
// offsets count from there, and return the range of keys that it stands for.
func (c *checker) branchElement(element []byte) (low, high []byte, err error) {
	key, err := slice(element, word(element), word(element[4:]))
	if err != nil {
		return nil, nil, err
	}
	low, high, err = c.visit(binary.NativeEndian.Uint64(element[8:]))
	if err == nil && !bytes.Equal(key, low) {
		err = errors.New("a key differs from its child's first")
	}
	return key, high, err
}

func (c *checker) leafElement(element []byte) (low, high []byte, err error) {
	flags, keySize := word(element), word(element[8:])
	entry, err := slice(element, word(element[4:]), keySize+word(element[12:]))
	if err != nil {
		return nil, nil, err
	}
	key, value := entry[:keySize], entry[keySize:]
	switch {
	case flags == 0:
	case flags != bucketEntry || len(value) < bucketSize:
		err = errors.New("an entry is of no known kind")
	case binary.NativeEndian.Uint64(value) == 0:
		_, _, err = c.elements(value[bucketSize:])
	default:
		_, _, err = c.visit(binary.NativeEndian.Uint64(value))
	}
	return key, key, err
}

func slice(element []byte, offset, size uint64) ([]byte, error) {
	if offset+size > uint64(len(element)) {
		return nil, errors.New("an entry runs past its end")
	}
	return element[offset : offset+size], nil
}

func word(b []byte) uint64 { return uint64(binary.NativeEndian.Uint32(b)) }
