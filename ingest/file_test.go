package ingest_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"golang.org/x/text/encoding/unicode"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func readAll(content string, options ingest.FileOptions) (observations []ingest.Observation, skips []string, err error) {
	options.Name = "data/st.mary.csv.gz"
	options.OnSkip = func(skip ingest.Skip) { skips = append(skips, fmt.Sprint(skip.Line, " ", skip.Reason)) }
	reader, err := ingest.NewFileReader(strings.NewReader(content), options)
	for err == nil {
		var o ingest.Observation
		if o, err = reader.Read(); err == nil {
			observations = append(observations, o)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return observations, skips, err
}

func gzipped(t *testing.T, content string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, content)
	check(t, errors.Join(err, w.Close()))
	return packed.String()
}

func TestEverySpellingOfAFileGivesTheSameReadings(t *testing.T) {
	const (
		want = "st.mary/pH 2019-06-01T12:00:00Z 7.5; st.mary/°C 2019-06-01T12:00:00Z NaN"
		wide = "time,pH,°C\n2019-06-01T12:00:00Z,7.5,\n"
	)
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		encoded, err := unicode.UTF16(order, mark).NewEncoder().String(wide)
		check(t, err)
		return encoded
	}
	for _, content := range []string{
		wide, "\ufeff" + wide, gzipped(t, wide),
		gzipped(t, utf16(unicode.LittleEndian, unicode.UseBOM)), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		strings.ReplaceAll(wide, "\n", "\r"), strings.ReplaceAll(wide, "\n", "\r\n\r\n"), strings.ReplaceAll(wide, ",", "\t"),
		"sep=;\nTIME;pH;°C;\n2019/6/1 5:00 -0700;7,5;NAN;",
		`"Date", "Time", "pH", "°C"` + "\n" + `"2019-06-01", "12:00", "7.5", "***"`,
		",pH,°C\n2019-06-01 12:00:00,+75e-1,Ice",
		"Weekly report,,\n,,\nDate:,2019-11-18,\n" + wide, "# a \"note, \"of sorts\n" + wide, "time,pH,\xb0C\n20190601T1200,7.5,#DIV/0!",
		"time,pH,°C\n,-,-\n\"June 1, 2019 12:00 PM\",７.5,", "Zeitpunkt\tpH\t°C\n01.06.2019 12:00\t7,5\t", "time,pH,°C\n43617.5,7.5,",
		"year,month,day,hour,pH,°C\n2019,6,1,12,7.5,", "pH,°C,\"Time (GMT+2)\"\n7.5,,1-Jun-19 2:00:00 pm", "time,pH,°C\n1559390400000,7.5,",
		"time,pH,pH_flag,°C,°C flag\n2019-06-01 12:00,7.5,ok,3,Bad", "Datum;Uhrzeit;pH;°C\n1. Juni 2019;12:00;7,5;",
		`{"Time":"2019-06-01T12:00:00Z","pH":7.5,"\u00b0C":null}`,
		"// two\n" + `{"variable":"pH","time":1559390400,"value":"7.5"},` + "\r\n" + `{"variable":"°C","time":1559390400,"value":NaN}`,
		"{\n" + `"station":"st.mary","readings":[{"variable":"pH","time":1559390400,"value":7.5},{"value":null,"variable":"°C","time":1559390400},]}`,
		`{"time":1559390400,"pH":7.5,"°C":3,"°C_flag":"Eqp"}`,
		"date (west),time,pH,°C\n2019-06-01,1200,7.5,", "date,hour,minute,pH,°C\n2019-06-01,12,0,7.5,", "date,hour,pH,°C\n2019-06-01,12,7.5,",
		"Value,Time,Variable\n7.5,1559390400,pH\nEqp,1559390400,°C",
		"station,variable,time,value\nst.mary,pH,2019-06-01T14:00:00+02:00,7.5\n,,,\nst.mary,°C,2019-06-01T12:00:00Z,\n",
	} {
		if got, skips, err := readAll(content, ingest.FileOptions{}); show(got) != want || skips != nil || err != nil {
			t.Errorf("%q gave %q, %q, %v", content, show(got), skips, err)
		}
	}
}

func TestSkipsAreReportedWithTheirLines(t *testing.T) {
	got, skips, err := readAll("time,x,note,\n2019-01-01,1,\"two\nlines\",\nsoon,2,,\n2019-01-03,Inf,,\n2019-01-04\n2019-01-05,-9999,,7\n2019-01-06,1,,,5\n", ingest.FileOptions{})
	if want := "st.mary/x 2019-01-01T00:00:00Z 1; st.mary/x 2019-01-05T00:00:00Z -9999"; show(got) != want || err != nil {
		t.Errorf("got %q, %v", show(got), err)
	}
	want := []string{`1 skipped column 3 ("note")`, "4 skipped the row", `5 skipped a cell of "x"`, "6 skipped the row", "7 skipped column 4", "8 skipped the row"}
	if !slices.EqualFunc(skips, want, strings.HasPrefix) {
		t.Errorf("got %q, want %q", skips, want)
	}
}

func TestUnusableFilesAreRefused(t *testing.T) {
	long := gzipped(t, "time,x\n"+strings.Repeat("2019-01-01,123\n", 50_000))
	for content, want := range map[string]string{
		"":                                    "is empty",
		"PK\x03\x04\x00\x00\x00":              "save it as CSV",
		"<?xml version=\"1.0\"?>":             "save it as CSV",
		`[{"value":1}]`:                       `no "time"`,
		`[{"time":1559390400,"value":1},{"ti`: "cut short",
		strings.Repeat("[", 100):              "nested more than",
		`{"data":[{"time":1559390400,"value":1}],` + "\n" + `"station":"a"}`: "put it before",
		"2019-01-01,1\n2019-01-02,2":                                         "line 1: \"2019-01-01,1\" has no column headed time",
		"time,x\n2019-01-01,\"1,234\"":                                       "--decimal",
		"time,x\n2019-01-01,1\n2019-01-02,(4.2)":                             "line 3: value \"(4.2)\": save numbers",
		"time,variable,value\n2019-01-01,x,1\n2019-01-01,\xf2\xe5\xec,1":     "line 3: variable",
		"time,x\n2019-01-01,4.2-":                                            "minus sign in front",
		"year,day,x\n2019,200,1":                                             "no month",
		"time,x\n2019-02-29T00:00:00Z,1\n2019-01-01T00:0a:00Z,1":             "no usable reading",
		"site,station,time,x\n":                                              "mean the same",
		"time,variable\n":                                                    `no "value"`,
		"time,\xa1\xe3C\n":                                                   "--encoding",
		"time,x\n01/02/2019,1":                                               "line 2: \"01/02/2019\" could be 1 February 2019 or 2 January 2019; pass --date-order",
		"time,x\n13/01/2019,1\n01/13/2019,1":                                 "line 3: time \"01/13/2019\" has day and month in another order",
		"time,x\n17/07/26 12:00,1":                                           "--date-order",
		"time,x\n0,1\n43619,2":                                               "not understood",
		" ID,PARAM,TYPE,YEAR,DD,Jan,SYM\n08X,1,1,1999,1,5,":                  "Date-Data",
		"time,x\n2019-01-01,\"1\n2019-01-02,2":                               "line 2: a quoted cell",
		"time;x\n2019-01-01;1,5\n2019-01-02;1.234":                           "line 3: value \"1.234\"",
		"time,x\n" + strings.Repeat("1", 5<<20):                              "longer than",
		long[:len(long)-20]:                                                  "unexpected EOF",
		"station,time,x\na,2019-01-01,1\nb,2019-01-01,1":                     "--station would merge",
	} {
		if _, _, err := readAll(content, ingest.FileOptions{Station: "s"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q gave %v, want %q", content, err, want)
		}
	}
}

func TestLocalTimesAcrossClockChanges(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	check(t, err)
	for _, step := range []time.Duration{time.Hour, 15 * time.Minute, -time.Hour, -15 * time.Minute} {
		content := "variable,time,value\n"
		for i := -12; i < 12; i++ {
			at := time.Date(2019, 11, 3, 6, 0, 0, 0, time.UTC).Add(time.Duration(i) * step)
			content += fmt.Sprintf("x,%[1]s,%[2]d\ny,%[1]s,%[2]d\n", at.In(zone).Format(time.DateTime), at.Unix())
		}
		got, skips, err := readAll(content+"x,2019-03-10 02:30,0\n", ingest.FileOptions{Zone: zone})
		if len(got) != 48 || len(skips) != 1 || !strings.Contains(skips[0], "did not exist") || err != nil {
			t.Fatalf("got %d readings, %q, %v", len(got), skips, err)
		}
		for _, o := range got {
			if float64(o.Time.Unix()) != o.Value {
				t.Errorf("in steps of %v, %v was read as %v", step, time.Unix(int64(o.Value), 0).UTC(), o.Time)
			}
		}
	}
}

func TestCanonicalCSVHoldsNoFormulaAndReadsBackUnchanged(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	name := func() (name string) {
		for range random.IntN(4) {
			name += []string{"=", "+", "-", "@", "'", `"`, ",", ";", "é"}[random.IntN(9)]
		}
		return name + "x"
	}
	content := []byte(ingest.CSVHeader + "\n")
	var want []ingest.Observation
	for range 5000 {
		value := math.Round(random.NormFloat64()*math.Pow10(random.IntN(18))) / math.Pow10(random.IntN(30)-10)
		o := ingest.Observation{Station: name(), Variable: name(), Time: time.Unix(random.Int64N(3e11)-6e10, random.Int64N(1e9)).UTC(), Value: value}
		row := ingest.AppendCSV(nil, o)
		if bytes.ContainsAny(bytes.TrimPrefix(row, []byte(`"`))[:1], "=+-@") {
			t.Fatalf("%s starts a formula", row)
		}
		want, content = append(want, o), append(append(content, row...), '\n')
	}
	if got, skips, err := readAll(string(content), ingest.FileOptions{}); !slices.Equal(got, want) {
		t.Errorf("read %d of %d back, not all unchanged: %q, %v", len(got), len(want), skips, err)
	}
}

func FuzzFile(f *testing.F) {
	f.Add("station,variable,time,value,unit\n\"a\"\"\",x,2019-01-01T00:00:00Z,1,m\n")
	f.Add("sep=;\ndate;time;x;;\n2019-01-01;1:00;1,5\n")
	f.Add(",x,note\n2019-01-01,1,a\n")
	f.Add("time\tx\n03/04/21 1:00 pm\t1.234,5\n13/04/21\t2\n")
	for _, c := range formatCases() {
		f.Add(c.content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		first, _, _ := readAll(content, ingest.FileOptions{})
		canonical := []byte(ingest.CSVHeader)
		for i, o := range first {
			canonical = ingest.AppendCSV(append(canonical, '\n'), o)
			first[i].Unit = ""
		}
		if second, skips, err := readAll(string(canonical), ingest.FileOptions{}); show(first) != show(second) {
			t.Fatalf("%q read back as %q, %q, %v", canonical, show(second), skips, err)
		}
	})
}

func BenchmarkCanonicalCSV(b *testing.B) {
	const rows = 200_000
	content := []byte(ingest.CSVHeader)
	for i := range rows {
		o := ingest.Observation{Station: fmt.Sprint("station-", i%50), Variable: "turbidity", Time: time.Unix(1559416500+int64(i), 0), Value: float64(i) / 100}
		content = ingest.AppendCSV(append(content, '\n'), o)
	}
	for b.Loop() {
		reader, err := ingest.NewFileReader(bytes.NewReader(content), ingest.FileOptions{})
		for err == nil {
			_, err = reader.Read()
		}
	}
	b.ReportMetric(rows*float64(b.N)/b.Elapsed().Seconds(), "rows/s")
}
