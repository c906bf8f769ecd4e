package ingest_test

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding/unicode"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

func listed(observations []ingest.Observation) string {
	var lines []string
	for _, o := range observations {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s/%s %s %v %s", o.Station, o.Variable, o.Time.Format("2006-01-02T15:04:05.9"), o.Value, o.Unit)))
	}
	return strings.Join(lines, "; ")
}

type formatCase struct {
	name, content, want string
	skips               int
}

// formatCases are made-up files in each maker's format.
func formatCases() []formatCase {
	tabs := strings.NewReplacer("|", "\t").Replace
	return []formatCase{
		{"RDB of two sites", tabs(`# made up
agency_cd|site_no|datetime|tz_cd|11_00010|11_00010_cd|12_00010|12_00010_cd
5s|15s|20d|6s|14n|10s|14n|10s
USGS|0123|2020-11-01 01:00|CDT|4|P|5|P:Eqp
USGS|0123|2020-11-01 01:00|CST|Ice|P
# Data provided for site 0456
#  77  72137  00003  Discharge, "tidal" filtered, cubic feet per second (Mean)
agency_cd|site_no|datetime|77_72137_00003|77_72137_00003_cd
5s|15s|20d|14n|10s
USGS|0456|2020-11-02|-1500|A:e:Ice
`), "0123/temperature_11 2020-11-01T06:00:00 4 °C; 0123/temperature_12 2020-11-01T06:00:00 NaN °C; " +
			"0123/temperature_11 2020-11-01T07:00:00 NaN °C; 0123/temperature_12 2020-11-01T07:00:00 NaN °C; " +
			"0456/72137_mean 2020-11-02T00:00:00 -1500 cubic feet per second", 0},
		{"TOA5 with text", `"TOA5","Weir 2","CR1000","1","Std","CPU:w.CR1","2","Hourly"
"TIMESTAMP","RECORD","Site","Stage_Max","Stage_TMx","Temp(1)"
"TS","RN","","m","TS","` + "\xb0" + `C"
"","","Smp","Max","TMx","Avg"
"2020-01-01 24:00:00",7,"north",1.5,"2020-01-01 23:10:00","NAN"
`, "Weir 2/Stage_Max 2020-01-02T00:00:00 1.5 m; Weir 2/Temp(1) 2020-01-02T00:00:00 NaN °C", 1},
		{"HOBOware", `"Plot Title: Pool 1/2"
"#","Date Time, GMT-07:00","Temp, °F (LGR S/N: 1, SEN S/N: 21)","Temp, °F (LGR S/N: 1, SEN S/N: 22)","Coupler Attached (LGR S/N: 1)"
1,07/12/20 11:30:00 PM,50,51
2,07/13/20 12:00:00 AM,52,53,
3,07/13/20 12:04:10 AM,,,Logged
`, "Pool 1-2/Temp_21 2020-07-13T06:30:00 50 °F; Pool 1-2/Temp_22 2020-07-13T06:30:00 51 °F; " +
			"Pool 1-2/Temp_21 2020-07-13T07:00:00 52 °F; Pool 1-2/Temp_22 2020-07-13T07:00:00 53 °F", 1},
		{"HOBOconnect", "#,Date-Time (PDT),Ch: 1 - Temperature   (°C ),Host Connected,End of File\n1,06/25/2022 10:00:00,9.5,,\n",
			"st.mary/Temperature 2022-06-25T17:00:00 9.5 °C", 0},
		{"EXO in two parts", `sep=;
Kor MEASUREMENT DATA FILE EXPORT
FILE CREATED:;20/04/2022 15:00:00
;;;SENSOR SERIAL NUMBER:;A1;B2
TIME (HH:MM:SS);DATE (MM/DD/YYYY);FILE NAME;SITE NAME;TEMP °C;TEMP °C
10:00:00;03/04/2022;run;Lac;4,5;4,75
Date (MM/DD/YYYY);Time (HH:mm:ss);Time (Fract. Sec);Site Name;ODO mg/L
04/04/2022;10:00:00;0,5;Lac;11
`, "Lac/TEMP °C_A1 2022-04-03T10:00:00 4.5 °C; Lac/TEMP °C_B2 2022-04-03T10:00:00 4.75 °C; Lac/ODO mg/L 2022-04-04T10:00:00.5 11 mg/L", 0},
		{"Aquarius", `# Time series identifier: Stage.Primary@K9
# Value units: m
ISO 8601 UTC, Timestamp (UTC+12:00), Value, Approval Level, Grade, Qualifiers
2020-01-01T00:00:00Z,2020-01-01 12:00:00,1,Working,200,
2020-01-01T01:00:00Z,2020-01-01 13:00:00,2,Working,-2,
`, "K9/Stage.Primary 2020-01-01T00:00:00 1 m; K9/Stage.Primary 2020-01-01T01:00:00 NaN m", 0},
		{"Aquarius WebPortal", "#Data Set Export - Flow.Master@K9 - Kauri Creek\nTimestamp (UTC+12:00),Value (m^3/s),Grade Code\n2020-01-01 12:00:00,3,600\n",
			"K9/Flow.Master 2020-01-01T00:00:00 3 m^3/s", 0},
		{"Aquarius in bulk", "#Bulk Export - Points as recorded,,\n,Flow.A@K9,Stage.B@K7\nTimestamp (UTC+12:00),Value (m^3/s),Value (m)\n2020-01-01 12:00:00,3,4\n",
			"K9/Flow.A 2020-01-01T00:00:00 3 m^3/s; K7/Stage.B 2020-01-01T00:00:00 4 m", 0},
		{"Canada wide", " ID,Date,Niveau d'eau (m),Cote,Symbole,AQ/CQ,D\xe9bit (cms),Cote,Symbole,AQ/CQ\n01XX001,2020-01-01T00:00:00-03:30,2,,,1,30,-2,,1\n",
			"01XX001/water_level 2020-01-01T03:30:00 2 m; 01XX001/discharge 2020-01-01T03:30:00 NaN m3/s", 0},
		{"Canada daily", "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n ID,PARAM,Date,Value,SYM\n01XX001,1,1950/02/03,8,B\n01XX001,2,1950/02/03,,\n",
			"01XX001/discharge 1950-02-03T00:00:00 8 m3/s; 01XX001/water_level 1950-02-03T00:00:00 NaN m", 0},
		{"Canada bilingual", " ID,Date,Parameter/Paramètre,Value/Valeur,Qualifier/Qualificatif,Approval/Approbation\n01XX001,2020-01-01T00:00:00Z,47,8,,Provisional/Provisoire\n",
			"01XX001/discharge 2020-01-01T00:00:00 8 m3/s", 0},
		{"WaterML", `{"value":{"timeSeries":[{"values":[
{"value":[{"value":"-1.0","qualifiers":["P"],"dateTime":"2020-01-01T00:00:00.000-05:00"}],"method":[{"methodID":7}]},
{"value":[{"value":"2","qualifiers":["P"],"dateTime":"2020-01-01T00:00:00.000-05:00"}],"method":[{"methodID":8}]}],
"sourceInfo":{"siteCode":[{"value":"0123"}],"siteProperty":[{"value":"ST"}]},
"variable":{"variableCode":[{"value":"32295"}],"unit":{"unitCode":"QSE"},"noDataValue":-1}}]}}`,
			"0123/32295_7 2020-01-01T05:00:00 NaN QSE; 0123/32295_8 2020-01-01T05:00:00 2 QSE", 0},
		{"OGC", `{"type":"FeatureCollection","features":[
{"properties":{"monitoring_location_id":"USGS-0123","parameter_code":"00065","time_series_id":"a","time":"2020-01-01T00:00:00+00:00","value":"1","qualifier":["EQUIP"]}},
{"properties":{"monitoring_location_id":"USGS-0123","parameter_code":"00065","time_series_id":"b","time":"2020-01-01T00:00:00+00:00","value":"2","qualifier":null}},
{"properties":{"STATION_NUMBER":"01XX001","DATETIME":"2020-01-01T00:00:00Z","LEVEL":3}},{"properties":{"name":"x"}}]}`,
			"0123/gage_height_a 2020-01-01T00:00:00 NaN ft; 0123/gage_height_b 2020-01-01T00:00:00 2 ft; 01XX001/water_level 2020-01-01T00:00:00 3 m", 1},
		{"JSON Lines with damage", `{"station":"a","time":1577836800,"value":1,"unit":"m","by":"x"}` + "\n" + `{"station":"a","time":1577836801,"value":2` + "\n" + `{"station":"a","time":1577836802,"value":3}`,
			"a/value 2020-01-01T00:00:00 1 m; a/value 2020-01-01T00:00:02 3", 2},
		{"two sensors, long", "variable,sensor,time,value\nx,p,2020-01-01,1\nx,q,2020-01-01,2\n", "st.mary/x 2020-01-01T00:00:00 1; st.mary/x_q 2020-01-01T00:00:00 2", 0},
		{"two sensors, wide", "time,x,x,x_2\n,m,ft,\n2020-01-01,1,2,3\n", "st.mary/x 2020-01-01T00:00:00 1 m; st.mary/x_3 2020-01-01T00:00:00 2 ft; st.mary/x_2 2020-01-01T00:00:00 3", 0},
		{"accents", "station,time,x\nRi\u0301o\u00a01\x00,2020-01-01,1\n", "R\u00edo 1/x 2020-01-01T00:00:00 1", 0},
		{"thousands", "time;x\n2020-01-01;1.234\n2020-01-02;−1.234,5\n2020-01-03;1\u00a0234,5\n",
			"st.mary/x 2020-01-01T00:00:00 1234; st.mary/x 2020-01-02T00:00:00 -1234.5; st.mary/x 2020-01-03T00:00:00 1234.5", 0},
	}
}

func TestEachFormatGivesItsReadings(t *testing.T) {
	for _, c := range formatCases() {
		for _, content := range []string{c.content, gzipped(t, strings.ReplaceAll(c.content, "\n", "\r\n"))} {
			if got, skips, err := readAll(content, ingest.FileOptions{}); listed(got) != c.want || len(skips) != c.skips || err != nil {
				t.Errorf("%s:\n got %s\nwant %s\n%q, %v", c.name, listed(got), c.want, skips, err)
			}
		}
	}
}

func TestRealFiles(t *testing.T) {
	for _, c := range []struct {
		file                 string
		series, readings     int
		station, first, last string
	}{
		{"usgs-instantaneous.rdb", 6, 6 * 598, "03401385", "2014-03-07T05:00", "2014-03-13T21:00"},
		{"usgs-daily.rdb", 1, 366, "03290500", "2012-07-01T00:00", "2013-07-01T00:00"},
		{"usgs-waterml.json", 4, 20, "01491000", "2019-02-14T05:00", "2019-02-14T05:20"},
		{"usgs-ogc-collections.json", 0, 12, "06904500", "2025-01-01T00:00", "1954-01-11T00:00"},
		{"campbell-toa5.dat", 2, 2 * 2155, "8321", "2021-06-28T14:00", "2021-07-13T14:00"},
		{"campbell-toa5-nan.dat", 19, 19 * 11, "8321", "2018-07-02T16:54", "2018-08-28T16:26"},
		{"canada-hydrometric.csv", 2, 2 * 736, "10AA001", "2023-05-28T08:00", "2023-05-30T21:15"},
		{"hobo.csv", 5, 5 * 2976, "Charlies Creek Water", "2017-07-26T21:00", "2017-09-26T20:30"},
		{"ysi-korexo.csv", 22, 22 * 1149, "GM", "2021-09-08T11:48", "2021-09-20T10:48"},
		{"aquarius.csv", 1, 2976, "01135100", "2013-05-01T05:00", "2013-06-01T04:45"},
	} {
		content, err := os.ReadFile(records.Path(t, "formats/"+c.file))
		check(t, err)
		got, skips, err := readAll(string(content), ingest.FileOptions{})
		// The OGC file also has collections of other things than readings.
		if err != nil || len(got) != c.readings || c.series > 0 && skips != nil {
			t.Fatalf("%s gave %d readings, %q, %v", c.file, len(got), skips, err)
		}
		series := map[string]bool{}
		for _, o := range got {
			series[o.Station+"/"+o.Variable] = true
		}
		first, last := got[0], got[len(got)-1]
		if len(series) != cmp.Or(c.series, len(series)) || first.Station != c.station ||
			first.Time.Format("2006-01-02T15:04") != c.first || last.Time.Format("2006-01-02T15:04") != c.last {
			t.Errorf("%s gave %d series, from %v to %v", c.file, len(series), first, last)
		}
		if c.file == "usgs-daily.rdb" && (first.Value != 171 || last.Value != 5770) || c.file == "campbell-toa5.dat" && first.Unit != "psi" ||
			c.file == "campbell-toa5-nan.dat" && !math.IsNaN(got[11].Value) {
			t.Errorf("%s starts with %v and ends with %v", c.file, got[:12], last)
		}
	}
}

func TestOptionsOverrideGuesses(t *testing.T) {
	const midnight = " 2020-04-03T00:00:00 "
	for _, c := range []struct {
		options       ingest.FileOptions
		content, want string
	}{
		{ingest.FileOptions{DateOrder: "dmy"}, "Date (MM/DD/YYYY),x\n03/04/2020,1", "x" + midnight + "1"},
		{ingest.FileOptions{Encoding: "windows-1251"}, "time,\xf2\xe5\xec\n2020-04-03,1", "тем" + midnight + "1"},
		{ingest.FileOptions{Decimal: '.'}, "time;x\n2020-04-03;1,234", "x" + midnight + "1234"},
		{ingest.FileOptions{Delimiter: '~'}, "time~x\n2020-04-03~1", "x" + midnight + "1"},
		{ingest.FileOptions{TimeColumn: "taken"}, "time,taken,x\n2021-01-01 10:00,2020-04-03,1", "x" + midnight + "1"},
		{ingest.FileOptions{Zone: time.UTC}, "time (GMT-4),x\n2020-04-03,1", "x" + midnight + "1"},
		{ingest.FileOptions{IgnoreQualifiers: true}, "time,x,x_cd\n2020-04-03,1,Ice", "x" + midnight + "1"},
		{ingest.FileOptions{Format: "csv"}, "Plot Title: a\ntime,x\n2020-04-03,1", "x" + midnight + "1"},
		{ingest.FileOptions{Rename: map[string]string{"x (m)": "y"}, Units: map[string]string{"y": "ft"}}, "time,x (m)\n2020-04-03,1", "y" + midnight + "1 ft"},
	} {
		if got, _, err := readAll(c.content, c.options); listed(got) != "st.mary/"+c.want || err != nil {
			t.Errorf("%q gave %q, %v", c.content, listed(got), err)
		}
	}
}

// The first twelve days, at one reading in 20 s, are more than is held in memory.
func TestDateOrderIsSettledByTheWholeFile(t *testing.T) {
	for layout, step := range map[string]time.Duration{
		"02/01/2006 15:04:05": 20 * time.Second, "1/2/2006 3:04 PM": time.Hour, "06/01/02 15:04": time.Hour, "02-01-06 15:04": time.Hour, "01/02/06": 24 * time.Hour,
	} {
		var content strings.Builder
		content.WriteString("time,x\n")
		start, count := time.Date(2011, 3, 1, 0, 0, 0, 0, time.UTC), int(13*24*time.Hour/step)
		for i := range count {
			at := start.Add(time.Duration(i) * step)
			fmt.Fprintf(&content, "%s,%d\n", at.Format(layout), at.Unix())
		}
		got, skips, err := readAll(content.String()+"Total,5\n", ingest.FileOptions{})
		if len(got) != count || err != nil || len(skips) != 1 || !strings.HasPrefix(skips[0], fmt.Sprint(count+2, " ")) {
			t.Fatalf("%s gave %d of %d readings, %q, %v", layout, len(got), count, skips, err)
		}
		for _, o := range got {
			if float64(o.Time.Unix()) != o.Value {
				t.Fatalf("in %s, %v was read as %v", layout, time.Unix(int64(o.Value), 0).UTC(), o.Time)
			}
		}
	}
}

type readFunc func([]byte) (int, error)

func (f readFunc) Read(p []byte) (int, error) { return f(p) }

func TestAGrowingFileIsNotWaitedOn(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("time,x\r\n2020-01-01,1\r\n")
	check(t, err)
	for _, content := range []string{
		"time,x\n2020-01-01,1\n", "title\rtime;x\r25/01/2020;1,0\r", wide, `{"time":1577836800,"value":1}` + "\n",
		"TOA5,a\nTIMESTAMP,RECORD,x\nTS,RN,m\n,,Smp\n2020-01-01 00:00:00,0,1\r\n",
	} {
		for _, written := range []io.Reader{strings.NewReader(content), iotest.OneByteReader(strings.NewReader(content))} {
			reader, err := ingest.NewFileReader(io.MultiReader(written, readFunc(func([]byte) (int, error) {
				t.Errorf("%q: the reader waits for more", content)
				return 0, io.EOF
			})), ingest.FileOptions{Name: "a"})
			check(t, err)
			if o, err := reader.Read(); o.Value != 1 || err != nil {
				t.Errorf("%q gave %v, %v", content, o, err)
			}
			check(t, reader.Close())
		}
	}
}

func workbook(t testing.TB, from1904 bool) string {
	book := excelize.NewFile()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	must(book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	must(book.SetCellValue("Sheet1", "A1", "Notes"))
	_, err := book.NewSheet("Data")
	must(err)
	for cell, row := range map[string][]any{
		"A1": {"Weir, 2020"}, "A3": {"Taken", "x", "y"},
		"A4": {time.Date(2020, 3, 4, 5, 15, 0, 0, time.UTC), 43619.25, "n/a"}, "A6": {time.Date(2020, 3, 5, 0, 0, 0, 0, time.UTC), 0.125},
	} {
		must(book.SetSheetRow("Data", cell, &row))
	}
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 3})
	must(err)
	must(book.SetCellStyle("Data", "B4", "B6", rounded))
	packed, err := book.WriteToBuffer()
	must(err)
	return packed.String()
}

func TestWorkbooks(t *testing.T) {
	const want = "st.mary/x 2020-03-04T05:15:00 43619.25; st.mary/y 2020-03-04T05:15:00 NaN; st.mary/x 2020-03-05T00:00:00 0.125; st.mary/y 2020-03-05T00:00:00 NaN"
	for _, from1904 := range []bool{false, true} {
		if got, skips, err := readAll(workbook(t, from1904), ingest.FileOptions{}); listed(got) != want || skips != nil || err != nil {
			t.Errorf("got %q, %q, %v", listed(got), skips, err)
		}
	}
	if _, _, err := readAll(workbook(t, false), ingest.FileOptions{Sheet: "other"}); err == nil || !strings.Contains(err.Error(), `"Data"`) {
		t.Errorf("a wrong sheet gave %v", err)
	}
}
