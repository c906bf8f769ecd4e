// Package text is the one place where a file's bytes become UTF-8.
package text

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// HeadSize is how much of a file can be looked at before it is read.
const HeadSize = 256 << 10

// File is an open file.
type File struct {
	// Text is the whole content, and Head a copy of its start.
	Text io.Reader
	Head []byte
	// Whole is set when Head is all of it.
	Whole bool
}

// Encoding finds an encoding by name. It is nil for an empty name and for UTF-8.
func Encoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	aliases := strings.NewReplacer("latin-", "latin", "cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5")
	found, err := htmlindex.Get(aliases.Replace(strings.ToLower(name)))
	if err != nil {
		return nil, fmt.Errorf("encoding %q is unknown; give one such as windows-1250 or shift_jis", name)
	}
	if found == unicode.UTF8 {
		return nil, nil
	}
	return found, nil
}

// Open undoes gzip, converts UTF-16 and UTF-32, and drops a byte-order mark,
// each by what the content shows. Other text is converted from declared, if
// that is not nil; a zip archive passes unchanged.
//
// It reads HeadSize bytes, except that it does not wait for a file that is
// still growing: it stops after a short read if enough accepts what has come.
func Open(file io.Reader, declared encoding.Encoding, enough func(File) bool) (File, error) {
	raw, err := readHead(file, func(head []byte) bool {
		return !isGzip(head) && !IsZip(head) && enough(decode(File{Head: head}, declared))
	})
	if err != nil {
		return File{}, err
	}
	if isGzip(raw.Head) {
		unzipped, err := gzip.NewReader(raw.Text)
		if err == nil {
			raw, err = readHead(unzipped, func([]byte) bool { return false })
		}
		if err != nil {
			return File{}, fmt.Errorf("the gzip data is damaged or cut short: %w", err)
		}
	}
	if IsZip(raw.Head) {
		return raw, nil
	}
	decoded := decode(raw, declared)
	marks := len(decoded.Head)
	decoded.Head = bytes.TrimLeft(decoded.Head, "\ufeff")
	_, err = io.CopyN(io.Discard, decoded.Text, int64(marks-len(decoded.Head)))
	return decoded, err
}

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte{0x1f, 0x8b}) }

// IsZip reports whether a file starts as a zip archive does.
func IsZip(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

func readHead(file io.Reader, enough func(head []byte) bool) (File, error) {
	// Asking costs time in proportion to the head, so it is not done without end.
	const maxAsks = 300
	head := make([]byte, 0, HeadSize)
	for asks := 0; len(head) < HeadSize; {
		n, err := file.Read(head[len(head):HeadSize])
		head = head[:len(head)+n]
		if errors.Is(err, io.EOF) {
			return File{bytes.NewReader(head), head, true}, nil
		} else if err != nil {
			return File{}, err
		}
		// The read may have ended on either byte of a UTF-16 line end.
		if len(head) < HeadSize && asks < maxAsks && bytes.ContainsAny(head[max(0, len(head)-n-1):], "\r\n") {
			if asks++; enough(head) {
				break
			}
		}
	}
	return File{io.MultiReader(bytes.NewReader(head), file), head, false}, nil
}

func decode(raw File, declared encoding.Encoding) File {
	if wide := wideEncoding(raw.Head); wide != nil {
		declared = wide
	}
	if declared == nil || bytes.HasPrefix(raw.Head, []byte("\ufeff")) {
		return raw
	}
	head, _ := declared.NewDecoder().Bytes(raw.Head) // Decoders replace what they cannot read.
	return File{declared.NewDecoder().Reader(raw.Text), head, raw.Whole}
}

// wideEncoding recognises UTF-16 and UTF-32 by their marks, and UTF-16 also by
// the zero bytes of two ASCII characters.
func wideEncoding(head []byte) encoding.Encoding {
	if len(head) < 4 {
		return nil
	}
	switch start := string(head[:4]); {
	case start == "\xff\xfe\x00\x00" || start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case start[:2] == "\xff\xfe" || start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start[:2] == "\xfe\xff" || start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// Western reads the bytes of a name that are not UTF-8 as Windows-1252, and
// reports whether it did. Western text has such bytes singly ("°C") or as two
// letters inside a word ("ção"). Longer runs are another script's, and are
// left for the caller to refuse.
func Western(name string) (string, bool) {
	if utf8.ValidString(name) {
		return name, false
	}
	var out strings.Builder
	run := 0
	for i, r := range name {
		if r != utf8.RuneError {
			// In a double-byte code page, some pairs happen to be valid UTF-8.
			if r >= utf8.RuneSelf && (run > 0 || startsInvalid(name[i+utf8.RuneLen(r):])) {
				return name, false
			}
			run = 0
			out.WriteRune(r)
			continue
		}
		r = charmap.Windows1252.DecodeByte(name[i])
		run++
		inWord := run == 2 && name[i] >= 0xc0 && name[i-1] >= 0xc0 && (isLetterAt(name, i-2) || isLetterAt(name, i+1))
		if run > 1 && !inWord || name[i] < 0xa0 && !strings.ContainsRune("€‰‘’“”–—ŠšŒœŽž", r) {
			return name, false
		}
		out.WriteRune(r)
	}
	return out.String(), true
}

func startsInvalid(text string) bool {
	r, size := utf8.DecodeRuneInString(text)
	return r == utf8.RuneError && size == 1
}

func isLetterAt(text string, i int) bool {
	return 0 <= i && i < len(text) && 'a' <= text[i]|0x20 && text[i]|0x20 <= 'z'
}

// Quote shows a piece of input in a message, cut to a readable length.
func Quote[T string | []byte](text T) string {
	const limit = 60
	if len(text) > limit {
		return fmt.Sprintf("%q...", string(text[:limit]))
	}
	return fmt.Sprintf("%q", string(text))
}
