package aggregate

import (
	"math"
	"slices"
	"testing"
	"time"
	_ "time/tzdata"
)

// every returns points whose value is the number of their month.
func every(step time.Duration, from, to string) (points []Point) {
	start, _ := time.Parse(time.DateOnly, from)
	end, _ := time.Parse(time.DateOnly, to)
	for t := start; t.Before(end); t = t.Add(step) {
		points = append(points, Point{t, float64(t.Month())})
	}
	return points
}

func TestSeries(t *testing.T) {
	const day = 24 * time.Hour
	nan := math.NaN()
	const yearMean = (31*(1+3+5+7+8+10+12) + 30*(4+6+9+11) + 28*2) / 365.0
	marked := every(day, "2001-01-01", "2001-03-01")
	for i := range 7 {
		marked[i].Value = nan
	}
	for name, c := range map[string]struct {
		points  []Point
		options Options
		want    []float64
	}{
		"calendar years": {every(day, "2001-01-01", "2002-10-01"), Options{}, []float64{yearMean, nan}},
		"water years":    {every(day, "2001-01-01", "2002-10-01"), Options{FirstMonth: time.October}, []float64{nan, yearMean}},
		"maxima":         {every(day, "2001-01-01", "2002-10-01"), Options{Statistic: Max, MinCoverage: 0.7}, []float64{12, 9}},
		"marked gap":     {marked, Options{Period: Month}, []float64{nan, 2}},
		"unmarked gap": {slices.Concat(every(day, "2001-01-01", "2001-02-10"), every(day, "2001-04-01", "2001-05-01")),
			Options{Period: Month, MinCoverage: 1}, []float64{1, nan, nan, 4}},
		"change of cadence": {slices.Concat(every(day, "2001-01-01", "2001-07-01"), every(time.Hour, "2001-07-01", "2002-01-01")),
			Options{}, []float64{yearMean}},
		"one reading": {marked[40:41], Options{}, []float64{nan}},
	} {
		got, err := Series(c.points, c.options)
		same := func(v Value, want float64) bool {
			return math.Abs(v.Value-want) < 1e-9 || math.IsNaN(v.Value) && math.IsNaN(want)
		}
		if err != nil || !slices.EqualFunc(got, c.want, same) {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, c.want)
		}
	}
}

func TestDaysWhereClocksSkipMidnight(t *testing.T) {
	zone, err := time.LoadLocation("America/Sao_Paulo")
	if err != nil {
		t.Fatal(err)
	}
	days, err := Series(every(time.Hour, "2017-10-14", "2017-10-18"), Options{Period: Day, Zone: zone})
	if err != nil || len(days) != 5 || days[3].Start.Sub(days[2].Start) != 23*time.Hour {
		t.Errorf("got %v, %v; want five days, the third of 23 hours", days, err)
	}
}

func TestRefusals(t *testing.T) {
	for _, options := range []Options{{Period: "week"}, {Statistic: "sum"}, {FirstMonth: 13}, {MinCoverage: 80}} {
		if _, err := Series(nil, options); err == nil {
			t.Errorf("%+v was accepted", options)
		}
	}
	if _, err := Series(make([]Point, 2), Options{}); err == nil {
		t.Error("a repeated time was accepted")
	}
}

func TestSkipEmptyGivesTheSameValuesWithoutThePeriodsBetween(t *testing.T) {
	zone, err := time.LoadLocation("America/Sao_Paulo") // whose clocks skipped midnight
	if err != nil {
		t.Fatal(err)
	}
	points := slices.Concat(every(time.Hour, "2001-01-01", "2001-03-05"), every(time.Hour, "2001-10-14", "2001-11-01"), every(time.Hour, "2004-01-01", "2004-02-01"))
	strayed := slices.Concat([]Point{{time.Date(1, 6, 1, 0, 0, 0, 0, time.UTC), 1}}, points, []Point{{time.Date(9999, 6, 1, 0, 0, 0, 0, time.UTC), 1}})
	for _, period := range []Period{Day, Month, Year} {
		options := Options{Period: period, Zone: zone, MinCoverage: 1e-6}
		want, _ := Series(points, options)
		want = slices.DeleteFunc(want, func(v Value) bool { return v.Coverage == 0 })
		options.SkipEmpty = true
		if got, err := Series(strayed, options); err != nil || len(got) != len(want)+2 || !slices.Equal(got[1:len(got)-1], want) {
			t.Errorf("by %s: got %d values, want %d and the two strays (%v)", period, len(got), len(want), err)
		}
	}
}
