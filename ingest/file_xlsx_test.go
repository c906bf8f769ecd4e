package ingest_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// A rawWorkbook is the XML of a simulated workbook. Style 1 is a date, and the shared strings begin with "time" and "flow".
type rawWorkbook struct {
	sheets                  []string
	formats, styles, shared string
	names                   int // more names for the first sheet
}

func (w rawWorkbook) pack(t testing.TB) string {
	var index, relations string
	parts := map[string]string{
		"xl/styles.xml":        `<styleSheet><numFmts>` + w.formats + `</numFmts><cellXfs><xf/><xf numFmtId="22"/>` + w.styles + `</cellXfs></styleSheet>`,
		"xl/sharedStrings.xml": `<sst><si><t>time</t></si><si><t>flow</t></si>` + w.shared + `</sst>`,
	}
	for i, rows := range w.sheets {
		index += fmt.Sprintf(`<sheet name="S%d" r:id="r%[1]d"/>`, i)
		relations += fmt.Sprintf(`<Relationship Id="r%d" Type="x/worksheet" Target="s%[1]d.xml"/>`, i)
		parts[fmt.Sprintf("xl/s%d.xml", i)] = "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook><sheets>" + strings.Repeat(`<sheet name="S0" r:id="r0"/>`, w.names) + index + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + relations + "</Relationships>"
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range parts {
		part, err := archive.Create(name)
		if err == nil {
			_, err = io.WriteString(part, content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// flowRows is a header and daily readings, each row with some more cells.
func flowRows(count int, headings, cells string) string {
	var rows strings.Builder
	rows.WriteString(`<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c>` + headings + `</row>`)
	for i := range count {
		fmt.Fprintf(&rows, `<row><c s="1"><v>%d</v></c><c><v>%d.5</v></c>%s</row>`, 43831+i, i%17, cells)
	}
	return rows.String()
}

// Not parallel, since it counts all that the process allocates.
func TestAWorkbookCostsInProportionOrIsRefused(t *testing.T) {
	const farHeading, farCell = `<c r="XFD1" t="inlineStr"><is><t>far</t></is></c>`, `<c r="XFD2"><v>1</v></c>`
	few, long := flowRows(3, "", ""), "<si><t>"+strings.Repeat("x", 30_000)+"</t></si>"
	for name, c := range map[string]struct {
		book                rawWorkbook
		readings, megabytes int
		refusal             string
	}{
		"styles":         {rawWorkbook{sheets: []string{few}, styles: strings.Repeat("<xf/>", 200_000)}, 3, 40, ""},
		"shared strings": {rawWorkbook{sheets: []string{few}, shared: strings.Repeat("<si/>", 200_000)}, 3, 40, ""},
		"a far column":   {rawWorkbook{sheets: []string{flowRows(1000, farHeading, farCell)}}, 2000, 20, ""},
		"a far row":      {rawWorkbook{sheets: []string{few + `<row r="1048576"><c s="1"><v>44000</v></c><c><v>1</v></c></row>`}}, 4, 5, ""},
		"many sheets":    {rawWorkbook{sheets: append(make([]string, 300), few)}, 3, 40, ""},
		"many names":     {rawWorkbook{sheets: []string{strings.Repeat("<row/>", 10_000), few}, names: 1000}, 3, 20, ""},
		"a long text in many cells": {rawWorkbook{sheets: []string{flowRows(300, "", strings.Repeat(`<c t="s"><v>2</v></c>`, 100))}, shared: long},
			0, 100, "as CSV, the most for its size"},
		"a long row":    {rawWorkbook{sheets: []string{flowRows(1, "", strings.Repeat(`<c t="s"><v>2</v></c>`, 200))}, shared: long}, 0, 50, "more than 4 MiB"},
		"a long tag":    {rawWorkbook{sheets: []string{few + "<row " + strings.Repeat(`a="" `, 1<<20) + "/>"}}, 0, 200, "more than 1 MiB"},
		"long texts":    {rawWorkbook{sheets: []string{few}, shared: strings.Repeat(long, 620)}, 0, 150, "texts take more than 16 MiB"},
		"beyond XFD":    {rawWorkbook{sheets: []string{flowRows(1, "", `<c r="ZZZZZZZZZZZZZZZ2"><v>1</v></c>`)}}, 0, 5, "outside the columns"},
		"a lost text":   {rawWorkbook{sheets: []string{flowRows(1, "", `<c t="s"><v>7</v></c>`)}}, 0, 5, "which is missing"},
		"a cut-off one": {rawWorkbook{sheets: []string{few + "<row><c><v>1"}}, 0, 5, "damaged"},
	} {
		content := c.book.pack(t)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		got, _, err := readAll(content, ingest.FileOptions{})
		runtime.ReadMemStats(&after)
		if len(got) != c.readings || (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %d readings and %v", name, len(got), err)
		}
		if megabytes := int((after.TotalAlloc - before.TotalAlloc) >> 20); megabytes > c.megabytes {
			t.Errorf("%s: allocated %d MB in all", name, megabytes)
		}
	}
}

func TestAWideWorkbookKeepsItsColumnsApart(t *testing.T) {
	var headings, cells string
	for i := range 500 {
		headings += fmt.Sprintf(`<c t="inlineStr"><is><t>v%d</t></is></c>`, i)
		cells += fmt.Sprintf(`<c><v>%d</v></c>`, i)
	}
	book := rawWorkbook{sheets: []string{flowRows(1, headings+`<c r="XFD1" t="str"><v>v500</v></c>`, cells+`<c r="XFC2"><v>9</v></c><c r="XFD2"><v>500</v></c>`)}}
	got, skips, err := readAll(book.pack(t), ingest.FileOptions{})
	if err != nil || len(got) != 502 || !strings.Contains(fmt.Sprint(skips), "column 16383") {
		t.Fatalf("got %d readings, %v, %v", len(got), skips, err)
	}
	for _, o := range got[1:] {
		if o.Variable != fmt.Sprint("v", o.Value) {
			t.Errorf("%s is %v", o.Variable, o.Value)
		}
	}
}

func TestAWorkbooksFormatsAndTexts(t *testing.T) {
	const heading = `<si><r><t>Fl</t></r><r><t>ow_x0020_A</t></r><rPh><t>hint</t></rPh></si>`
	for _, formats := range [][2]string{
		{`dd/mm/yyyy\ hh:mm`, `0.0\ &quot;mm/d&quot;`}, {`[$-409]d\-mmm\-yy;@`, `[Red]0.00`}, {`yyyy&quot;年&quot;m&quot;月&quot;`, `General\ \m\s`}, {`YYYY-MM-DD hh:mm:ss.000`, `0.0 ms`},
	} {
		book := rawWorkbook{
			formats: fmt.Sprintf(`<numFmt numFmtId="164" formatCode="%s"/><numFmt numFmtId="165" formatCode="%s"/>`, formats[0], formats[1]),
			styles:  `<xf numFmtId="164"><alignment/></xf><xf numFmtId="165"/>`, shared: heading,
			sheets: []string{`<x:row><x:c t="str"><x:v>Taken</x:v></x:c><c t="s"><v>2</v></c></x:row><row><c s="2"><v>43831.5</v></c><c s="3"><f>1+1</f><v>2</v></c></row>`},
		}
		if got, _, err := readAll(book.pack(t), ingest.FileOptions{}); listed(got) != "st.mary/Flow A 2020-01-01T12:00:00 2" {
			t.Errorf("%s: got %q, %v", formats, listed(got), err)
		}
	}
}

func BenchmarkWorkbook(b *testing.B) {
	content := rawWorkbook{sheets: []string{flowRows(20_000, "", "")}}.pack(b)
	for b.Loop() {
		if _, _, err := readAll(content, ingest.FileOptions{}); err != nil {
			b.Fatal(err)
		}
	}
}
