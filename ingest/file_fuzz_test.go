package ingest_test

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/internal/format"
)

func checkReadings(t *testing.T, content string, options ingest.FileOptions) {
	got, _, _ := readAll(content, options)
	for _, o := range got {
		if o.Station == "" || o.Variable == "" || strings.Contains(o.Station, "/") || !utf8.ValidString(o.Station+o.Variable+o.Unit) ||
			math.Abs(o.Value) > 1e30 || o.Time.Year() < 1 || o.Time.Year() > 9999 {
			t.Fatalf("%+v is not a valid observation", o)
		}
	}
}

// FuzzFormats forces each format, so that a mutation cannot escape its parser.
func FuzzFormats(f *testing.F) {
	formats := format.Names()
	for _, c := range formatCases() {
		for i, name := range formats {
			if strings.HasPrefix(strings.ToLower(c.name), name) {
				f.Add(uint8(i), c.content)
			}
		}
	}
	f.Fuzz(func(t *testing.T, choice uint8, content string) {
		checkReadings(t, content, ingest.FileOptions{Format: formats[int(choice)%len(formats)]})
	})
}

// withSheet replaces the XML of a workbook's second sheet.
func withSheet(t *testing.T, book, sheet string) string {
	parts, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	check(t, err)
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, part := range parts.File {
		if part.Name != "xl/worksheets/sheet2.xml" {
			check(t, w.Copy(part))
			continue
		}
		out, err := w.Create(part.Name)
		check(t, err)
		_, err = io.WriteString(out, sheet)
		check(t, err)
	}
	check(t, w.Close())
	return packed.String()
}

func FuzzWorkbook(f *testing.F) {
	book := workbook(f, false)
	f.Add(`<row r="1"><c t="s"><v>2</v></c><c t="inlineStr"><is><t>x</t></is></c></row><row><c r="A2" s="1"><v>43619.5</v></c><c><v>1</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		checkReadings(t, withSheet(t, book, "<worksheet><sheetData>"+rows+"</sheetData></worksheet>"), ingest.FileOptions{})
	})
}

func TestAWorkbookThatUnpacksOutOfProportionIsRefused(t *testing.T) {
	_, _, err := readAll(withSheet(t, workbook(t, false), strings.Repeat(" ", 40<<20)), ingest.FileOptions{})
	if err == nil || !strings.Contains(err.Error(), "unpacks to more than") {
		t.Errorf("got %v", err)
	}
}
