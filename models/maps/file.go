package maps

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"

	"github.com/gaugewatch/gaugewatch/models/internal/nearest"
)

// The format is described in docs/reference/model-files.md.
const (
	magic         = "GWMAPS"
	formatVersion = 1
	maxSets       = 32
	maxPrototypes = 1024
	checksumSize  = 4
	// A prototype's element is stored as a byte, in steps of 1/254 so that 0.5 is exact.
	elementSteps = 254

	recovery = `copy it again, or make a new one with "gaugewatch calibrate"`
)

// header follows the magic and the version.
type header struct {
	Anomaly                            [8]byte
	Length, Variates, Sets, Prototypes uint16
}

func (h header) spec() Spec {
	return Spec{Anomaly(bytes.TrimRight(h.Anomaly[:], "\x00")), int(h.Length), int(h.Variates)}
}

// WriteTo writes the model as a versioned, checksummed file that Read accepts.
func (m *Model) WriteTo(w io.Writer) (int64, error) {
	h := header{
		Length: uint16(m.spec.Length), Variates: uint16(m.spec.Variates),
		Sets: uint16(len(m.sets) / 2), Prototypes: uint16(m.sets[0].prototypes.Len()),
	}
	copy(h.Anomaly[:], m.spec.Anomaly)
	file, err := binary.Append(binary.LittleEndian.AppendUint16([]byte(magic), formatVersion), binary.LittleEndian, h)
	if err != nil {
		return 0, err
	}
	labels := m.spec.labels()
	for _, s := range m.sets {
		for j := range s.prototypes.Len() {
			for _, v := range s.prototypes.Prototype(j) {
				file = append(file, encodeElement(float64(v)))
			}
			for k, label := range s.labels[j*labels:][:labels] {
				file = binary.LittleEndian.AppendUint16(file, uint16(m.spec.encodeLabel(k, float64(label))))
			}
		}
	}
	n, err := w.Write(binary.LittleEndian.AppendUint32(file, crc32.ChecksumIEEE(file)))
	return int64(n), err
}

// Read reads a whole model file. The error says whether the file is of another
// kind, from a newer release, cut short or damaged.
func Read(r io.Reader) (*Model, error) {
	checksum := crc32.NewIEEE()
	r = io.TeeReader(r, checksum)
	h, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	spec := h.spec()
	body := make([]byte, 2*int(h.Sets)*int(h.Prototypes)*(spec.dims()+2*spec.labels()))
	if _, err := io.ReadFull(r, body); err != nil {
		return nil, readError(err)
	}
	want := checksum.Sum32()
	tail, err := io.ReadAll(io.LimitReader(r, checksumSize+1))
	switch {
	case err != nil:
		return nil, readError(err)
	case len(tail) < checksumSize:
		return nil, readError(io.ErrUnexpectedEOF)
	case binary.LittleEndian.Uint32(tail) != want:
		return nil, errors.New("the model file is damaged (its checksum is wrong); " + recovery)
	case len(tail) > checksumSize:
		return nil, errors.New("the model file is damaged (it goes on after its end); " + recovery)
	}

	m := &Model{spec: spec, sets: make([]set, 2*h.Sets)}
	prototype := make([]float32, spec.dims())
	for i := range m.sets {
		s := set{nearest.NewTable(int(h.Prototypes), spec.dims()), make([]float32, 0, int(h.Prototypes)*spec.labels())}
		for j := range int(h.Prototypes) {
			for d := range prototype {
				prototype[d] = decodeElement(body[d])
			}
			s.prototypes.Set(j, prototype)
			body = body[len(prototype):]
			for k := range spec.labels() {
				s.labels = append(s.labels, spec.decodeLabel(k, int16(binary.LittleEndian.Uint16(body))))
				body = body[2:]
			}
		}
		m.sets[i] = s
	}
	return m, nil
}

func readHeader(r io.Reader) (h header, err error) {
	start := make([]byte, len(magic)+2)
	n, err := io.ReadFull(r, start)
	if n = min(n, len(magic)); string(start[:n]) != magic[:n] {
		return h, errors.New(`this is not a model file; make one with "gaugewatch calibrate"`)
	}
	if err != nil {
		return h, readError(err)
	}
	version := binary.LittleEndian.Uint16(start[len(magic):])
	if version > formatVersion {
		return h, fmt.Errorf("the model file has format version %d, and this release reads up to %d; upgrade gaugewatch, or calibrate again with this release", version, formatVersion)
	}
	if err := binary.Read(r, binary.LittleEndian, &h); err != nil {
		return h, readError(err)
	}
	if version == 0 || h.spec().Validate() != nil || h.Sets < 1 || h.Sets > maxSets || h.Prototypes < 1 || h.Prototypes > maxPrototypes {
		return h, errors.New("the model file is damaged (its header is impossible); " + recovery)
	}
	return h, nil
}

func readError(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the model file is cut short; " + recovery)
	}
	return fmt.Errorf("reading the model file: %w", err)
}

func encodeElement(v float64) byte { return byte(math.Round(max(0, min(v, 1)) * elementSteps)) }

func decodeElement(b byte) float32 { return float32(b) / elementSteps }

func (s Spec) encodeLabel(k int, v float64) int16 {
	return int16(math.Round(max(-math.MaxInt16, min(v*s.labelSteps(k), math.MaxInt16))))
}

func (s Spec) decodeLabel(k int, stored int16) float32 {
	return float32(float64(stored) / s.labelSteps(k))
}

// labelSteps is the number of steps in a value of 1 of label k, as it is stored.
func (s Spec) labelSteps(k int) float64 {
	switch {
	case k == locationLabel:
		return 256
	case s.Anomaly == Shift:
		return 1024
	case s.Anomaly == Trend:
		return 32768
	}
	return 4096
}
