package progress

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestStepsPrintEachQuarterOnce(t *testing.T) {
	var out strings.Builder
	step := Steps(&out, "bar", "fitting")
	for done := 1; done <= 10; done++ {
		step(done, 10)
	}
	if want := "fitting: 25%\nfitting: 50%\nfitting: 75%\nfitting: 100%\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestReaderFillsItsBufferFromShortReads(t *testing.T) {
	buffer := make([]byte, 4)
	n, err := NewReader(iotest.OneByteReader(strings.NewReader("abcdef")), "pipe", io.Discard, true).Read(buffer)
	if err != nil || string(buffer[:n]) != "abcd" {
		t.Errorf("got %q and %v", buffer[:n], err)
	}
}
