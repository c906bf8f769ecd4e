package dates

import (
	"testing"
	"time"
)

func TestSpellings(t *testing.T) {
	want := time.Date(2019, 6, 25, 0, 15, 0, 0, time.UTC)
	for _, text := range []string{
		"25/06/2019 00:15", "6/25/19 12:15:00 AM", "25-JUN-2019 00.15.00", "Tue, 25 Jun 2019 02:15:00 +0200", "June 25th, 2019 12:15 a.m.",
		"25 juin 2019 0h15", "201906250015", "2019-06-24 20:15 EDT", "2019年6月25日 0:15", "2019-Jun-24 19:15 GMT-5",
	} {
		d, _ := NewParser().Parse(text)
		if got := new(Evidence).Readings(d); len(got) != 1 || !got[0].Add(-time.Duration(d.Offset)*time.Second).Equal(want) {
			t.Errorf("%q gave %v, offset %d", text, got, d.Offset)
		}
	}
	for _, text := range []string{"31/04/2019", "1.234.567", "25/06/2019 13:00 PM", "25/06/2019 10:00 Mars", "25 Jux 2019", "12:15:00"} {
		if d, ok := NewParser().Parse(text); ok {
			t.Errorf("%q gave %+v", text, d)
		}
	}
}

func FuzzDate(f *testing.F) {
	f.Add("6/25/19 12:15:00.5 AM GMT-4")
	f.Add("Tue, 25 Jun 2019 02:15:00 +0200")
	f.Add("20190625T001500Z")
	parser := NewParser()
	f.Fuzz(func(t *testing.T, text string) {
		d, ok := parser.Parse(text)
		if !ok {
			return
		}
		for _, at := range new(Evidence).Readings(d) {
			again, _ := parser.Parse(at.Format("2 Jan 2006 15:04:05.999999999"))
			if got := new(Evidence).Readings(again); at.Year() >= 0 && at.Year() <= 9999 && (len(got) != 1 || !got[0].Equal(at)) {
				t.Fatalf("%q gave %v, which reads back as %v", text, at, got)
			}
		}
	})
}
