package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

var errDamaged = errors.New("it is damaged")

func appendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

func bitIf(set bool, bit uint64) uint64 {
	if set {
		return bit
	}
	return 0
}

// A decoder reads stored bytes. After an error it reads only zeros.
type decoder struct {
	data []byte
	err  error
}

func (d *decoder) check(ok bool) {
	if !ok && d.err == nil {
		d.data, d.err = nil, errDamaged
	}
}

// format reads a format number, and fails on one that this release does not know.
func (d *decoder) format(current uint64) uint64 {
	stored := d.uvarint()
	d.check(stored > 0)
	if stored > current {
		d.data, d.err = nil, fmt.Errorf("it has format %d, and this release reads up to %d; upgrade gaugewatch", stored, current)
	}
	return stored
}

func (d *decoder) take(n uint64) []byte {
	if d.check(n <= uint64(len(d.data))); d.err != nil {
		return nil
	}
	taken := d.data[:n]
	d.data = d.data[n:]
	return taken
}

func (d *decoder) uvarint() uint64 {
	value, n := binary.Uvarint(d.data)
	d.check(n > 0)
	d.take(uint64(max(n, 0)))
	return value
}

func (d *decoder) varint() int64 {
	value, n := binary.Varint(d.data)
	d.check(n > 0)
	d.take(uint64(max(n, 0)))
	return value
}

func (d *decoder) float() float64 {
	if b := d.take(8); b != nil {
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	}
	return 0
}

func (d *decoder) bytes() []byte { return d.take(d.uvarint()) }

func (d *decoder) string() string { return string(d.bytes()) }
