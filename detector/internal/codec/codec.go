// Package codec stores detector state as bytes.
//
// A type describes its layout once, in a method that passes pointers to its
// fields to a Coder; the same method then both writes and reads. Layouts are a
// stored format: to change one, raise the version of its Section and keep
// reading the older versions.
package codec

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Coder either writes or reads. After an error it reads only zeros.
type Coder struct {
	data    []byte
	reading bool
	err     error
}

// Write appends to dst what layout describes.
func Write(dst []byte, layout func(*Coder)) []byte {
	c := Coder{data: dst}
	layout(&c)
	return c.data
}

// Read fills the fields that layout describes from data, and must use all of it.
func Read(data []byte, layout func(*Coder)) error {
	c := Coder{data: data, reading: true}
	layout(&c)
	c.Check(len(c.data) == 0, "bytes left over")
	return c.err
}

// Reading reports whether fields are being filled rather than written.
func (c *Coder) Reading() bool { return c.reading }

// Check fails a read whose values break an invariant, such as an index in range.
func (c *Coder) Check(ok bool, problem string) {
	if !ok {
		c.fail(errors.New("damaged detector state: " + problem))
	}
}

func (c *Coder) fail(err error) {
	if c.reading && c.err == nil {
		c.err, c.data = err, nil
	}
}

// take returns the next n bytes, or nil when there are not that many.
func (c *Coder) take(n int) []byte {
	c.Check(n <= len(c.data), "it ends early")
	if c.err != nil {
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

// Section codes a format version. It writes current, and returns the version
// that was stored; a later one than current fails the read.
func (c *Coder) Section(name string, current int) int {
	stored := current
	c.Int(&stored)
	if stored > current {
		c.fail(fmt.Errorf("%s state has format %d, and this release reads up to %d; upgrade gaugewatch", name, stored, current))
	}
	return stored
}

// Int64 codes signed integers.
func (c *Coder) Int64(fields ...*int64) {
	for _, field := range fields {
		if !c.reading {
			c.data = binary.AppendVarint(c.data, *field)
			continue
		}
		value, n := binary.Varint(c.data)
		c.Check(n > 0, "it ends early")
		c.take(max(n, 0))
		*field = value
	}
}

// Int codes signed integers.
func (c *Coder) Int(fields ...*int) {
	for _, field := range fields {
		wide := int64(*field)
		c.Int64(&wide)
		*field = int(wide)
	}
}

// Index codes an integer from 0 to limit-1. A bad one fails the read and becomes 0.
func (c *Coder) Index(field *int, limit int) {
	c.Int(field)
	if c.reading && (*field < 0 || *field >= limit) {
		c.Check(false, "an index is out of range")
		*field = 0
	}
}

// Len codes the length n of a list whose items take at least a byte each, and returns it.
func (c *Coder) Len(n int) int {
	c.Index(&n, len(c.data)+1)
	return n
}

// Bool codes booleans.
func (c *Coder) Bool(fields ...*bool) {
	for _, field := range fields {
		bit := 0
		if *field {
			bit = 1
		}
		c.Index(&bit, 2)
		*field = bit == 1
	}
}

// Float codes floats exactly.
func (c *Coder) Float(fields ...*float64) {
	for _, field := range fields {
		if !c.reading {
			c.data = binary.LittleEndian.AppendUint64(c.data, math.Float64bits(*field))
		} else if b := c.take(8); b != nil {
			*field = math.Float64frombits(binary.LittleEndian.Uint64(b))
		}
	}
}

// Floats codes a slice whose length the layout already fixes.
func (c *Coder) Floats(values []float64) {
	for i := range values {
		c.Float(&values[i])
	}
}

// Float32 codes floats exactly.
func (c *Coder) Float32(fields ...*float32) {
	for _, field := range fields {
		if !c.reading {
			c.data = binary.LittleEndian.AppendUint32(c.data, math.Float32bits(*field))
		} else if b := c.take(4); b != nil {
			*field = math.Float32frombits(binary.LittleEndian.Uint32(b))
		}
	}
}

// Floats32 codes a slice whose length the layout already fixes.
func (c *Coder) Floats32(values []float32) {
	if !c.reading {
		data := c.data // a local, which stays in registers
		for _, value := range values {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(value))
		}
		c.data = data
	} else if b := c.take(4 * len(values)); b != nil {
		for i := range values {
			values[i] = math.Float32frombits(binary.LittleEndian.Uint32(b[4*i:]))
		}
	}
}

// Fixed codes n bytes that the caller lays out itself, which is quicker than a
// call for each field. It returns the bytes to fill or to read, or nil after an error.
func (c *Coder) Fixed(n int) []byte {
	if c.reading {
		return c.take(n)
	}
	start := len(c.data)
	c.data = slices.Grow(c.data, n)[:start+n]
	return c.data[start:]
}

// String codes a string of any string type.
func String[S ~string](c *Coder, field *S) {
	n := c.Len(len(*field))
	if c.reading {
		*field = S(c.take(n))
	} else {
		c.data = append(c.data, *field...)
	}
}

// Bytes codes a byte slice and its length. What it reads is a copy.
func (c *Coder) Bytes(field *[]byte) {
	n := c.Len(len(*field))
	if c.reading {
		*field = append([]byte(nil), c.take(n)...)
	} else {
		c.data = append(c.data, *field...)
	}
}

// Nested codes what layout describes behind its length, so that a reader that
// has no use for it can skip it by passing nil.
func (c *Coder) Nested(layout func(*Coder)) {
	if !c.reading {
		start := len(c.data)
		c.data = append(c.data, 0, 0, 0, 0)
		layout(c)
		binary.LittleEndian.PutUint32(c.data[start:], uint32(len(c.data)-start-4))
		return
	}
	length := c.take(4)
	if length == nil {
		return
	}
	if inner := c.take(int(min(binary.LittleEndian.Uint32(length), math.MaxInt32))); layout != nil && c.err == nil {
		if err := Read(inner, layout); err != nil {
			c.fail(err)
		}
	}
}

// List codes a slice and its length, each item with the given layout.
func List[T any](c *Coder, list *[]T, item func(*T)) {
	if n := c.Len(len(*list)); c.reading {
		*list = make([]T, n)
	}
	for i := range *list {
		item(&(*list)[i])
	}
}

// Optional codes a pointer that may be nil, and what it points to with the given layout.
func Optional[T any](c *Coder, field **T, layout func(*T, *Coder)) {
	present := *field != nil
	if c.Bool(&present); c.reading {
		if *field = nil; present {
			*field = new(T)
		}
	}
	if present {
		layout(*field, c)
	}
}

// More reports whether anything is left to read, and is always true when writing.
func (c *Coder) More() bool { return !c.reading || len(c.data) > 0 }
