package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func gaugeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestConvertAppliesTheFileFlags(t *testing.T) {
	path := gaugeFile(t, "weir.csv", "time,x,y\n2019-06-01 12:00,-9999,7999\n")
	for _, c := range []struct{ flags, rows, summary string }{
		{"", "weir,x,2019-06-01T12:00:00Z,\nweir,y,2019-06-01T12:00:00Z,7999\n", "taken as UTC (see --timezone)"},
		{"--station =a --timezone America/Denver --sentinels 7999", "'=a,x,2019-06-01T18:00:00Z,-9999\n'=a,y,2019-06-01T18:00:00Z,\n", "taken as America/Denver\n"},
		{"--timezone -07:00 --sentinels none", "weir,x,2019-06-01T19:00:00Z,-9999\nweir,y,2019-06-01T19:00:00Z,7999\n", "2 readings, 0 of them missing"},
	} {
		got := gaugewatch(t, append([]string{"convert", path}, strings.Fields(c.flags)...)...)
		if got.code != 0 || got.stdout != ingest.CSVHeader+"\n"+c.rows || !strings.Contains(got.stderr, c.summary) {
			t.Errorf("%q gave %+v", c.flags, got)
		}
	}
	for _, flags := range []string{"--timezone Mars", "--sentinels x", "--station a/b", "- -"} {
		if got := gaugewatch(t, append([]string{"convert", path}, strings.Fields(flags)...)...); got.code != 2 || got.stdout != "" {
			t.Errorf("%q gave %+v, want exit 2", flags, got)
		}
	}
}

func TestConvertReadsStdinAndListsManySkips(t *testing.T) {
	var stdout, stderr strings.Builder
	input := "time,x\n" + strings.Repeat("soon,1\n", 30) + "2019-06-01,1\nlater,1\n"
	code := execute(t.Context(), []string{"convert", "-"}, strings.NewReader(input), &stdout, &stderr)
	if code != 0 || !strings.HasSuffix(stdout.String(), "stdin,x,2019-06-01T00:00:00Z,1\n") {
		t.Errorf("exit %d with %q", code, stdout.String())
	}
	for _, want := range []string{"stdin line 2: skipped the row", "lines 22-31, 33\n", "31 rows, cells or columns skipped"} {
		if !strings.Contains(stderr.String(), want) {
			t.Errorf("%q is not in %s", want, stderr.String())
		}
	}
}

func TestConvertSaysWhatItGuessedAndTakesOverrides(t *testing.T) {
	path := gaugeFile(t, "weir.csv", "Weir report\ntime,\"Temp, top (C)\",flag\n03/04/2021,\"4,500\",Ice\n")
	if got := gaugewatch(t, "convert", path); got.code != 1 || got.stdout != "" || !strings.Contains(got.stderr, "--date-order") {
		t.Errorf("got %+v", got)
	}
	got := gaugewatch(t, "convert", path, "--date-order", "dmy", "--decimal", "comma", "--rename", "Temp, top (C)=t", "--unit", "t=°C")
	for _, want := range []string{"header is on line 2", "units: t in °C", `"Ice" (1)`, "1 values are missing because"} {
		if got.stdout != ingest.CSVHeader+"\nweir,t,2021-04-03T00:00:00Z,\n" || !strings.Contains(got.stderr, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}
	for _, flags := range []string{"--date-order x", "--encoding x", "--input-format x", "--decimal x", "--delimiter xy", "--rename x", "--rename x="} {
		if got := gaugewatch(t, append([]string{"convert", path}, strings.Fields(flags)...)...); got.code != 2 {
			t.Errorf("%q gave %+v, want exit 2", flags, got)
		}
	}
}
