// Package text is the one place where a file's bytes become UTF-8.
package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// HeadSize is how much of a file can be looked at before it is read.
const HeadSize = 256 << 10

// Open undoes gzip, converts UTF-16 and UTF-32, and drops a byte-order mark,
// each by what the content shows. Other bytes pass unchanged. It returns the
// text, and its first HeadSize bytes, which are valid until the text is read.
func Open(file io.Reader) (text *bufio.Reader, head []byte, err error) {
	if text, head, err = peek(file); err != nil {
		return nil, nil, err
	}
	if bytes.HasPrefix(head, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(text)
		if err == nil {
			text, head, err = peek(unzipped)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("the gzip data is damaged or cut short: %w", err)
		}
	}
	if decoder := wideDecoder(head); decoder != nil {
		if text, head, err = peek(transform.NewReader(text, decoder)); err != nil {
			return nil, nil, err
		}
	}
	const mark = "\ufeff"
	for bytes.HasPrefix(head, []byte(mark)) {
		head = head[len(mark):]
		if _, err := text.Discard(len(mark)); err != nil {
			return nil, nil, err
		}
	}
	return text, head, nil
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, HeadSize)
	head, err := buffered.Peek(HeadSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

// wideDecoder recognises UTF-16 and UTF-32 by their marks, and UTF-16 also by
// the zero bytes of two ASCII characters.
func wideDecoder(head []byte) transform.Transformer {
	if len(head) < 4 {
		return nil
	}
	switch start := string(head[:4]); {
	case start == "\xff\xfe\x00\x00" || start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder()
	case start[:2] == "\xff\xfe" || start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()
	case start[:2] == "\xfe\xff" || start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()
	}
	return nil
}
