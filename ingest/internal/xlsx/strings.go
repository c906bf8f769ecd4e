package xlsx

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"fmt"
	"strconv"
	"unicode/utf8"
)

// sharedStrings are the texts that cells refer to by number, end to end.
type sharedStrings struct {
	text []byte
	ends []uint32
}

func (s *sharedStrings) read(file *zip.File, maxBytes int64) error {
	var item []byte
	return eachElement(file, func(p *part, element xml.StartElement) {
		if element.Name.Local != "si" {
			return
		}
		item = p.richText(item)
		s.text = append(s.text, bytes.TrimSpace(item)...)
		if s.ends = append(s.ends, uint32(len(s.text))); int64(len(s.text))+4*int64(len(s.ends)) > maxBytes {
			p.err = fmt.Errorf("the workbook's texts take more than %d MiB, the most for its size; save it as CSV", maxBytes>>20)
		}
	})
}

func (s *sharedStrings) at(i int) (text []byte, ok bool) {
	if i < 0 || i >= len(s.ends) {
		return nil, false
	} else if i == 0 {
		return s.text[:s.ends[0]], true
	}
	return s.text[s.ends[i-1]:s.ends[i]], true
}

// richText reads the string that has just been opened into a buffer: its runs of text, without the hints on how to pronounce them.
func (p *part) richText(buffer []byte) []byte {
	buffer, depth := buffer[:0], p.depth
	for element, ok := p.next(depth); ok; element, ok = p.next(depth) {
		switch element.Name.Local {
		case "t":
			buffer = p.appendText(buffer)
		case "rPh":
			p.skip()
		}
	}
	return unescape(buffer)
}

// unescape replaces, in place, each _xHHHH_ with the character that it stands for.
func unescape(text []byte) []byte {
	const length = len("_xHHHH_")
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	plain := text[:0]
	for len(text) > 0 {
		if len(text) >= length && text[0] == '_' && text[1] == 'x' && text[length-1] == '_' {
			if code, err := strconv.ParseUint(string(text[2:length-1]), 16, 16); err == nil {
				plain, text = utf8.AppendRune(plain, rune(code)), text[length:]
				continue
			}
		}
		plain, text = append(plain, text[0]), text[1:]
	}
	return plain
}
