package ingest

import (
	"strings"
	"testing"
	"time"
)

func TestOnlyAFewFarRowsAreStrays(t *testing.T) {
	type years struct{ first, last, rowsEach int }
	for _, c := range []struct {
		record []years
		want   string
	}{
		{[]years{{2020, 2020, 2}, {9999, 9999, 1}}, "line 3 is dated 9999-01-01, 7979 years from the rest of the file; "},
		{[]years{{2020, 2021, 50}, {1970, 1970, 3}}, "line 101 is dated 1970-01-01, 50 years from the rest of the file, and is the first of 3 such rows; "},
		{[]years{{1990, 1990, 50}, {2020, 2020, 60}}, ""}, // two surveys
		{[]years{{1884, 1884, 1}, {1930, 2020, 1}}, ""},   // a historic flood before a long record
		{[]years{{2012, 2012, 1}, {2020, 2020, 50}}, ""},
	} {
		var y rowYears
		line := 0
		for _, part := range c.record {
			for year := part.first; year <= part.last; year++ {
				for row := range part.rowsEach {
					line++
					for range 2 { // a row has several readings
						y.add(time.Date(year, 1, 1+row, 0, 0, 0, 0, time.UTC), line)
					}
				}
			}
		}
		if got := strings.Join(y.strayNotes(), "\n"); !strings.HasPrefix(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%v gives %q, want %q", c.record, got, c.want)
		}
	}
}
