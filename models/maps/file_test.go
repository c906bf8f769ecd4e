package maps

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

// versionOneFile spells out the documented format, which every release must
// read: a shift model of length 12, whose two sets have one flat prototype each.
func versionOneFile() []byte {
	flat := strings.Repeat("\x7f", 12)
	file := []byte("GWMAPS\x01\x00" + "shift\x00\x00\x00" + "\x0c\x00\x01\x00\x01\x00\x01\x00" +
		flat + "\x00\x08\x00\x01\x80\x06" + // 2048/1024, 256/1024, 1664/256
		flat + "\x00\xfc\x00\xfe\x00\x05") // -1024/1024, -512/1024, 1280/256
	return binary.LittleEndian.AppendUint32(file, crc32.ChecksumIEEE(file))
}

func TestVersionOneOpens(t *testing.T) {
	model, err := Read(bytes.NewReader(versionOneFile()))
	if err != nil {
		t.Fatal(err)
	}
	want := Score{Estimate{Amplitude: 2, Size: 0.25, Location: 6.5}, Estimate{Amplitude: -1, Size: -0.5, Location: 5}, 3}
	if got := score(t, model, append(make([]float64, 11), 3)); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestBadFilesGiveClearErrors(t *testing.T) {
	good := versionOneFile()
	expect := func(file []byte, want string) {
		t.Helper()
		if _, err := Read(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
	changed := func(at int, to byte) []byte {
		file := slices.Clone(good)
		file[at] = to
		return file
	}
	expect([]byte("time,value\n"), "not a model file")
	expect(changed(6, 2), "format version 2, and this release reads up to 1; upgrade")
	expect(changed(20, 0), "header is impossible")
	expect(changed(30, 0), "checksum is wrong")
	expect(append(slices.Clone(good), 0), "goes on after its end")
	for at, b := range good {
		expect(good[:at], "cut short")
		for bit := range 8 {
			expect(changed(at, b^1<<bit), "calibrate")
		}
	}
}

func TestReadPassesOnTheReadersError(t *testing.T) {
	broken, good := errors.New("broken disk"), versionOneFile()
	for at := range len(good) + 1 {
		if _, err := Read(io.MultiReader(bytes.NewReader(good[:at]), iotest.ErrReader(broken))); !errors.Is(err, broken) {
			t.Errorf("after %d bytes: got %v", at, err)
		}
	}
}
