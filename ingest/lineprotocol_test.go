package ingest_test

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const usualLine = "water,station=mendon,unit=NTU,host=gw1 turbidity=4.2,count=3i 1559416500000000000\n"

// usableLines give their readings with @ for the time of storing, and T for 2019-06-01T19:15:00Z.
func usableLines() [][3]string {
	return [][3]string{
		{"telegraf", usualLine, "mendon/turbidity T 4.2 NTU; mendon/count T 3 NTU"},
		{"a", "m f=-1.5e3,i=-9223372036854775808i,u=18446744073709551615u,g=1.", "a/f @ -1500; a/i @ -9.223372036854776e+18; a/u @ 1.8446744073709552e+19; a/g @ 1"},
		{"a", "m a=t,b=TRUE,c=F,d=False", "a/a @ 1; a/b @ 1; a/c @ 0; a/d @ 0"},
		{"a", `m note="x=1, \"y\" 2\\",v=1,s="4.2",n="NAN",e=""`, "a/v @ 1; a/s @ 4.2; a/n @ NaN"},
		{"a", `my\ m\,=1,station=St.\ Mary\,\=\x value=1,a\ b\=c=2`, `St. Mary,=\x/my m,=1 @ 1; St. Mary,=\x/a b=c @ 2`},
		{"a", `m,unit=µS/cm "it's"=1`, `a/"it's" @ 1 µS/cm`},
		{"a", "# v=9\r\n\r\n  m  v=2  1559416501 \r\nm v=1 1559416500\n", "a/v T 1; a/v 2019-06-01T19:15:01Z 2"},
		{"a", "# nothing", ""},
		{"a", "m a=1 1559416500000\nm b=1 1559416500000000\nm c=1 1559416500000000001", "a/a T 1; a/b T 1; a/c 2019-06-01T19:15:00.000000001Z 1"},
		{"a", "m v=1 -315619200000000000", "a/v 1960-01-01T00:00:00Z 1"},
		{"a", "ph value=7", "a/ph @ 7"},
		{"a.x", "m value=7,y=8", "a/x @ 7; a/y @ 8"},
		{"a.x", "m,variable=ph value=7,mv=8", "a/ph @ 7; a/ph.mv @ 8"},
		{"a", "m,z=1,depth=2m temp=7\nm,depth=5m,z=1 temp=6", "a/temp,depth=2m,z=1 @ 7; a/temp,depth=5m,z=1 @ 6"},
		{"works", "modbus,host=gw,name=plc,slave_id=1,type=holding_register chlorine=0.8", "works/chlorine @ 0.8"},
		{"works", `opcua,id=ns\=3;s\=Cl Quality="OK (0x0)",chlorine=0.8`, "works/chlorine @ 0.8"},
		{"works", `opcua,id=ns\=3;s\=Cl chlorine=0,Quality="StatusBadSensorFailure (0x808C0000)"`, "works/chlorine @ NaN"},
	}
}

func TestUsableLines(t *testing.T) {
	times := strings.NewReplacer(" @ ", " 2020-01-02T03:04:05Z ", " T ", " 2019-06-01T19:15:00Z ")
	for _, c := range usableLines() {
		got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs."+c[0], c[1]))
		if want := times.Replace(c[2]); show(got) != want || rejections != nil {
			t.Errorf("%s gave %q and %q, want %q", c[1], show(got), rejections, want)
		}
	}
}

func badLines() [][2]string {
	return [][2]string{
		{"m", "no fields"},
		{"m,v=1", "no fields"},
		{",a=b v=1", "measurement"},
		{"m,a v=1", `tag "a"`},
		{"m,a= v=1", `tag "a"`},
		{"m,a=b=c v=1", `tag "a"`},
		{"m,a=1,a=2 v=1", "twice"},
		{"m,station=St Mary v=1", `field "Mary"`},
		{"m,station=a/b v=1", `"/"`},
		{"m v=", "no float"},
		{"m v=1,", "key=value"},
		{"m w=1,v=4,2", "key=value"},
		{"m v=NaN", "no float"},
		{"m v=tRUE", "no float"},
		{"m v=1.5i", "no float"},
		{"m v=-1u", "no float"},
		{"m v=9223372036854775808i", "no float"},
		{"m v=1e999", "no float"},
		{"m v=1e31", "beyond"},
		{`m v="1\"`, "does not end"},
		{`m v="1"2`, "follows a string"},
		{`m v="high"`, "only text"},
		{"m \xff=1", "UTF-8"},
		{"m v=1 1559416500.5", "integer"},
		{"m v=1 1559416500 2", "integer"},
		{"m v=1 0", "unit of timestamp"},
		{"m v=1 433171", "unit of timestamp"},
		{"m v=1 20190601191500", "unit of timestamp"},
		{"m,a=" + strings.Repeat("x", 200) + " v=1", "longer than 200"},
		{"m" + strings.Repeat(",a=b", 65) + " v=1", "more than 64 tags"},
		{"m v=1" + strings.Repeat("0", 64<<10), "longer than 64 KiB"},
	}
}

func TestBadLinesAreRejectedOneByOne(t *testing.T) {
	for _, c := range badLines() {
		got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs.a", "m before=1\n"+c[0]+"\nm after=2"))
		if len(got) != 2 || len(rejections) != 1 || string(rejections[0].Original) != c[0] ||
			!strings.HasPrefix(rejections[0].Reason, "line 2: ") || !strings.Contains(rejections[0].Reason, c[1]) {
			t.Errorf("%.60s gave %q and %.200q, want a rejection for %q", c[0], show(got), rejections, c[1])
		}
	}
}

func TestTwoSeriesOfLineProtocolNeverMergeSilently(t *testing.T) {
	for _, pair := range [][2]string{
		{"inlet temp", "outlet temp"},
		{"modbus,slave_id=1 temp", "modbus,slave_id=2 temp"},
		{"m,host=a temp", "m,host=b temp"},
		{"m,unit=C temp", "m,unit=F temp"},
		{"temp temp", "temp value"},
	} {
		var decoder ingest.Decoder
		send := func(series string, second int) []ingest.Rejection {
			got, rejections := decoder.Decode(nil, message("gauge.obs.a", fmt.Sprintf("%s=1 %d", series, 1559416500+second)))
			if len(got)+len(rejections) != 1 {
				t.Fatalf("%s gave %q and %q", series, show(got), rejections)
			}
			return rejections
		}
		for second := 0; second <= 120; second += 60 {
			first, other := send(pair[0], second), send(pair[1], second+second/4)
			if first != nil || other == nil || !strings.Contains(other[0].Reason, `"a/temp" is fed by`) {
				t.Errorf("%q at %d s gave %q and %q", pair, second, first, other)
			}
		}
		if rejections := send(pair[1], 300); rejections != nil {
			t.Errorf("%q: the second did not take over from the silent first: %q", pair, rejections)
		}
	}
	got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs.a", "m v=1,v=2,w=3"))
	if len(got) != 2 || got[0].Value != 1 || len(rejections) != 1 {
		t.Errorf("a repeated field gave %q and %q", show(got), rejections)
	}
}

// FuzzLineProtocol checks that any payload gives valid observations, and that
// each of them comes back the same when it is written as a line of its own.
func FuzzLineProtocol(f *testing.F) {
	for _, c := range usableLines() {
		f.Add([]byte(c[1]))
	}
	for _, c := range badLines() {
		f.Add([]byte(c[0][:min(len(c[0]), 300)]))
	}
	escape := strings.NewReplacer(",", `\,`, " ", `\ `, "=", `\=`).Replace
	f.Fuzz(func(t *testing.T, payload []byte) {
		got, rejections := new(ingest.Decoder).Decode(nil, message("gauge.obs.a", "#=\n"+string(payload)))
		if len(rejections) > bytes.Count(payload, []byte("\n"))+1 {
			t.Fatalf("more rejections than lines: %q", rejections)
		}
		for _, o := range got {
			for _, name := range []string{o.Station, o.Variable} {
				if name == "" || len(name) > 200 || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
					t.Fatalf("name %q", name)
				}
			}
			if math.Abs(o.Value) > 1e30 || o.Time.Location() != time.UTC || o.Time.Year() < 1677 || o.Time.Year() > 2286 {
				t.Fatalf("observation %v", o)
			}
			// Line protocol cannot end a name with a backslash, and its nanoseconds end in 2262.
			if strings.HasSuffix(o.Station, `\`) || strings.HasSuffix(o.Variable, `\`) || o.Time.Year() >= 2262 {
				continue
			}
			o.Unit = ""
			line := fmt.Sprintf(`value,station=%s %s="%v" %d`, escape(o.Station), escape(o.Variable), o.Value, o.Time.UnixNano())
			if again, _ := new(ingest.Decoder).Decode(nil, message("gauge.obs.b", line)); show(again) != show([]ingest.Observation{o}) {
				t.Fatalf("%v came back from %s as %q", o, line, show(again))
			}
		}
	})
}

// BenchmarkDecodeSizes shows that the cost of a byte does not grow with the message.
//
// On two busy cores of an AMD EPYC, an item among 5,000 took 1.0 to 1.2 times the CPU time of one among
// 500, and 1.6 to 1.9 times if each was of another series.
func BenchmarkDecodeSizes(b *testing.B) {
	for _, shape := range [][4]string{
		{"lines", "", "water,station=s%d turbidity=4.2 1559416500000000000\n", ""},
		{"fields", "m ", "f%d=1,", "v=1"},
		{"bad_lines", "", "m v=x%d\n", ""},
		{"json", "[", `{"time":155941%04d,"value":4.2},`, `{"value":1}]`},
	} {
		for _, items := range []int{500, 5000} {
			payload := []byte(shape[1])
			for i := range items {
				payload = fmt.Appendf(payload, shape[2], i)
			}
			m := message("gauge.obs.a", string(payload)+shape[3])
			b.Run(fmt.Sprintf("%s/%d", shape[0], items), func(b *testing.B) {
				var decoder ingest.Decoder
				observations, _ := decoder.Decode(nil, m)
				b.SetBytes(int64(len(m.Data)))
				b.ReportAllocs()
				for b.Loop() {
					observations, _ = decoder.Decode(observations[:0], m)
				}
			})
		}
	}
}
