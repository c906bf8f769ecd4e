package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// maxToken bounds one XML tag or one run of text, which the decoder holds whole. A cell has at most 32,767 characters.
const maxToken = 1 << 20

// A part is one XML file of a workbook, read a token at a time.
type part struct {
	name    string
	file    io.ReadCloser
	decoder *xml.Decoder
	unread  int // of maxToken
	depth   int
	err     error // the first; after it there are no more tokens
}

func openPart(file *zip.File) *part {
	p := &part{name: file.Name}
	if p.file, p.err = file.Open(); p.err != nil {
		p.file = io.NopCloser(nil)
		p.fail(p.err)
	}
	p.decoder = xml.NewDecoder(p)
	p.decoder.CharsetReader = func(name string, input io.Reader) (io.Reader, error) {
		encoding, err := text.Encoding(name)
		if encoding == nil {
			return input, err
		}
		return encoding.NewDecoder().Reader(input), nil
	}
	return p
}

// Read serves the decoder.
func (p *part) Read(buffer []byte) (int, error) {
	if p.unread <= 0 {
		return 0, fmt.Errorf("a tag or a text has more than %d MiB", maxToken>>20)
	}
	n, err := p.file.Read(buffer)
	p.unread -= n
	return n, err
}

func (p *part) fail(cause error) {
	p.err = fmt.Errorf("the workbook is damaged (%s: %w); save it again, or as CSV", text.Quote(p.name), cause)
}

// token returns nil at the end, and after an error.
func (p *part) token() xml.Token {
	if p.err != nil {
		return nil
	}
	p.unread = maxToken
	token, err := p.decoder.RawToken() // which, unlike Token, keeps nothing for each open element
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	if errors.Is(err, io.EOF) {
		if p.depth > 0 {
			p.fail(io.ErrUnexpectedEOF)
		}
	} else if err != nil {
		p.fail(err)
	}
	return token
}

// next returns the next element, at any level, within the one that was opened at a depth. Depth 0 is the whole part.
func (p *part) next(depth int) (xml.StartElement, bool) {
	for p.depth >= depth {
		switch token := p.token().(type) {
		case nil:
			return xml.StartElement{}, false
		case xml.StartElement:
			return token, true
		}
	}
	return xml.StartElement{}, false
}

// appendText appends the text of the element that has just been opened, and reads to its end.
func (p *part) appendText(dst []byte) []byte {
	for depth := p.depth; p.depth >= depth; {
		switch token := p.token().(type) {
		case nil:
			return dst
		case xml.CharData:
			dst = append(dst, token...)
		}
		if len(dst) > maxToken {
			p.fail(fmt.Errorf("a cell has more than %d MiB", maxToken>>20))
		}
	}
	return dst
}

// skip reads to the end of the element that has just been opened.
func (p *part) skip() {
	for depth := p.depth; p.depth >= depth && p.token() != nil; {
		continue
	}
}

func (p *part) close() error { return errors.Join(p.err, p.file.Close()) }

// eachElement visits all the elements of a part. A part that the workbook lacks has none.
func eachElement(file *zip.File, visit func(*part, xml.StartElement)) error {
	if file == nil {
		return nil
	}
	p := openPart(file)
	for element, ok := p.next(0); ok; element, ok = p.next(0) {
		visit(p, element)
	}
	return p.close()
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}
