package analyze

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/models/aggregate"
	"github.com/gaugewatch/gaugewatch/models/classical"
)

// simulated returns a record from 1901 of signal plus AR(1) noise of variance 1.
func simulated(seed uint64, n int, step time.Duration, r float64, signal func(i int) float64) Record {
	random := rand.New(rand.NewPCG(seed, 7))
	record := Record{Name: "simulated"}
	noise := random.NormFloat64()
	for i := range n {
		noise = r*noise + math.Sqrt(1-r*r)*random.NormFloat64()
		at := time.Date(1901, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(i) * step)
		if step == annual {
			at = at.AddDate(i, 0, 0)
		}
		record.Points = append(record.Points, aggregate.Point{Time: at, Value: noise + signal(i)})
	}
	return record
}

const annual, daily = 0, 24 * time.Hour

func flat(int) float64 { return 0 }

// steps adds each size from its index on.
func steps(sizes map[int]float64) func(int) float64 {
	return func(i int) (level float64) {
		for from, size := range sizes {
			if i >= from {
				level += size
			}
		}
		return level
	}
}

// run also checks that the report can be written in every form, without a value that is not a number.
func run(t *testing.T, options Options, records ...Record) *Report {
	t.Helper()
	options.draws = 99
	report, err := Run(t.Context(), records, options)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := errors.Join(json.NewEncoder(&out).Encode(report), report.WriteText(&out, true), report.WriteHTML(&out, "test")); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
		t.Errorf("the report has a value that is not a number:\n%s", text)
	}
	return report
}

func shiftDates(r Result) (dates []string) {
	for _, shift := range r.Shifts {
		dates = append(dates, shift.Date)
	}
	return dates
}

func TestVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		n       int
		signal  func(int) float64
		verdict Verdict
		dates   []string
		slope   float64
	}{
		"short shift":     {20, steps(map[int]float64{9: 8}), Shifted, []string{"1910"}, 0},
		"there and back":  {90, steps(map[int]float64{40: 6, 52: -6}), Shifted, []string{"1941", "1953"}, 0},
		"three shifts":    {100, steps(map[int]float64{20: 6, 45: -12, 80: 7}), Shifted, []string{"1921", "1946", "1981"}, 0},
		"trend":           {100, func(i int) float64 { return 0.08 * float64(i) }, Trending, nil, 0.08},
		"shift and trend": {100, func(i int) float64 { return 0.15*float64(i) + steps(map[int]float64{60: -8})(i) }, ShiftAndTrend, []string{"1961"}, 0.15},
	} {
		// Noise can look like one more shift, or move a date, in a few records of a hundred.
		var wrong []string
		for seed := range uint64(10) {
			got := run(t, Options{}, simulated(seed, c.n, annual, 0, c.signal)).Series[0]
			if got.Verdict != c.verdict || !slices.Equal(shiftDates(got), c.dates) || got.Ambiguous ||
				c.slope != 0 && math.Abs(got.Trend.PerYear-c.slope) > 0.02 {
				wrong = append(wrong, got.Summary)
			}
		}
		if len(wrong) > 1 {
			t.Errorf("%s: %q", name, wrong)
		}
	}
}

func TestEveryShiftTestFindsAndPlacesALargeStep(t *testing.T) {
	got := run(t, Options{}, simulated(2, 100, annual, 0, steps(map[int]float64{50: 12}))).Series[0]
	for _, test := range got.Tests {
		if test.LooksFor == Shifted && (!test.Fired || math.Abs(float64(test.At[0].Time.Year()-1951)) > 2) {
			t.Errorf("%+v, want a shift in 1951", test)
		}
	}
	if got.ShiftVotes.Fired != got.ShiftVotes.Of || math.Abs(got.Forecast.Next-12) > 1 {
		t.Errorf("%v tests agree, and the forecast is %+v; want all, and about 12", got.ShiftVotes, got.Forecast)
	}
}

// firingRates returns the share of unchanged records on which each test fires, and on which there is a verdict.
func firingRates(t testing.TB, records, n int, r float64, options Options) map[string]float64 {
	rates := map[string]float64{}
	for seed := range uint64(records) {
		options.Seed, options.draws = seed, 19
		report, err := Run(t.Context(), []Record{simulated(seed, n, annual, r, flat)}, options)
		if err != nil {
			t.Fatal(err)
		}
		result := report.Series[0]
		for _, test := range append(result.Tests, Test{Name: "verdict", Fired: result.Verdict != NoChange}) {
			name := strings.TrimSpace(test.Name + " " + string(test.LooksFor))
			if rates[name] += 0; test.Fired {
				rates[name] += 1 / float64(records)
			}
		}
	}
	return rates
}

// With 1,000 records, a rate of 5% has a standard error of 0.7 points. The bounds are 3.5 of those.
func TestSizeOnWhiteNoise(t *testing.T) {
	t.Parallel()
	for name, rate := range firingRates(t, 1000, 30, 0, Options{Independent: true}) {
		if rate < 0.026 || rate > 0.074 {
			t.Errorf("%s fires on %.1f%% of records, want 5%%", name, 100*rate)
		}
	}
}

func TestSerialCorrelationIsAllowedFor(t *testing.T) {
	t.Parallel()
	white, red := firingRates(t, 500, 30, 0, Options{})["verdict"], firingRates(t, 200, 50, 0.6, Options{})["verdict"]
	ignored := firingRates(t, 50, 50, 0.6, Options{Independent: true})["verdict"]
	if white < 0.02 || white > 0.08 || red > 0.1 || ignored < 0.3 {
		t.Errorf("false verdicts: %.3f on white noise, %.3f with r = 0.6, and %.3f if that is ignored", white, red, ignored)
	}
	got := run(t, Options{Independent: true}, simulated(1, 60, annual, 0.7, flat)).Series[0]
	if !strings.Contains(strings.Join(got.Warnings, ""), "too small") {
		t.Errorf("warnings %q say nothing of serial correlation", got.Warnings)
	}
}

func TestLongSeasonalRecord(t *testing.T) {
	t.Parallel()
	record := simulated(3, 20*365+5, daily, 0, func(i int) float64 {
		return 20*math.Sin(2*math.Pi*float64(i)/365.25) + steps(map[int]float64{3652: 8})(i)
	})
	for by, want := range map[aggregate.Period]string{Auto: "1911", aggregate.Month: "1911-01", None: "1911-01-01"} {
		got := run(t, Options{By: by}, record).Series[0]
		if !slices.Equal(shiftDates(got), []string{want}) || math.Abs(got.Shifts[0].After-got.Shifts[0].Before-8) > 0.2 {
			t.Errorf("by %s: %s", by, got.Summary)
		}
		if removed := len(got.Values.CyclesRemoved) == 1; removed == (by == Auto) {
			t.Errorf("by %s: cycles removed: %q", by, got.Values.CyclesRemoved)
		}
	}
	record.Points = record.Points[:200]
	if got := run(t, Options{}, record).Series[0]; !strings.Contains(strings.Join(got.Warnings, ""), "yearly cycle") {
		t.Errorf("half a year has the warnings %q", got.Warnings)
	}
}

func TestJointAnalysisFindsAFaintCommonShift(t *testing.T) {
	var records []Record
	for seed := range uint64(20) {
		records = append(records, simulated(seed, 40, annual, 0, steps(map[int]float64{20: 0.8})))
	}
	records[0].Points = records[0].Points[2:]
	records = append(records, simulated(99, 40, annual, 0, steps(map[int]float64{20: -5})), Record{Name: "empty"})
	got := run(t, Options{Joint: true}, records...).Joint
	if !slices.Equal(shiftDates(*got), []string{"1921"}) || got.Values.Count != 38 || len(got.Values.Members) != 21 ||
		!strings.Contains(strings.Join(got.Warnings, ""), "Turned over") {
		t.Errorf("got %+v of %+v", got, got.Values)
	}
	if alone := run(t, Options{Joint: true}, records[1]).Joint; !strings.Contains(alone.Problem, "two series") {
		t.Errorf("one series gave %+v", alone)
	}
}

func TestPrewhiteningReachesMannKendall(t *testing.T) {
	record := simulated(4, 40, annual, 0.8, flat)
	var values []float64
	for _, p := range record.Points {
		values = append(values, p.Value)
	}
	whitened, _ := classical.Prewhiten(values)
	want, _ := classical.MannKendall(whitened)
	tests := run(t, Options{Prewhiten: true}, record).Series[0].Tests
	if got := tests[slices.IndexFunc(tests, func(t Test) bool { return t.Name == mannKendall })]; len(whitened) != 39 || got.Statistic != want.Z() {
		t.Errorf("z = %g, want %g", got.Statistic, want.Z())
	}
}

func exact(n int, step time.Duration, value func(int) float64) Record {
	record := simulated(0, n, step, 0, flat)
	for i := range record.Points {
		record.Points[i].Value = value(i)
	}
	return record
}

func TestAwkwardRecordsDoNotStopTheRest(t *testing.T) {
	gappy := simulated(1, 200, annual, 0, flat)
	gappy.Points = slices.Delete(gappy.Points, 10, 190)
	repeated := simulated(1, 30, annual, 0, flat)
	repeated.Points = append(repeated.Points, aggregate.Point{Time: repeated.Points[3].Time, Value: 1e6})
	cases := map[string]Record{
		"it has 9 values":              simulated(1, 9, annual, 0, flat),
		"0 values and 30 missing":      exact(30, annual, func(int) float64 { return math.NaN() }),
		"annual means are 0.1":         exact(20*365, daily, func(int) float64 { return 0.1 }),
		"90% of its values":            gappy,
		"repeated an earlier time":     repeated,
		"from 0 to 1 in 1921":          exact(40, annual, steps(map[int]float64{20: 1})),
		"from 0 to 1e+30 in 1906":      exact(10, annual, steps(map[int]float64{5: 1e30})),
		"from 1500 to 1500.02":         exact(40, annual, steps(map[int]float64{0: 1500, 20: 0.02})),
		"trend of +2 a year":           exact(40, annual, func(i int) float64 { return 2 * float64(i) }),
		"No shift or trend":            exact(40, annual, steps(map[int]float64{20: 1, 21: -1})),
		"average out to a constant":    exact(800, time.Second, func(i int) float64 { return float64(i % 2) }),
		"repeats the same daily cycle": exact(240, time.Hour, func(i int) float64 { return math.Sin(2 * math.Pi * float64(i) / 24) }),
	}
	var wants []string
	var records []Record
	for want, record := range cases {
		wants, records = append(wants, want), append(records, record)
	}
	for i, got := range run(t, Options{}, records...).Series {
		if !strings.Contains(got.Summary+strings.Join(got.Warnings, ""), wants[i]) {
			t.Errorf("%q and %q lack %q", got.Summary, got.Warnings, wants[i])
		}
	}
}

func TestCancellationStopsTheRun(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, []Record{simulated(1, 30, annual, 0, flat)}, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkFalseVerdicts gives the table in docs/background/analysis.md.
func BenchmarkFalseVerdicts(b *testing.B) {
	for _, n := range []int{20, 50, 100} {
		for _, r := range []float64{0, 0.3, 0.6, 0.9} {
			b.Run(fmt.Sprintf("n=%d,r=%g", n, r), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(100*firingRates(b, 500, n, r, Options{})["verdict"], "%")
				}
			})
		}
	}
}

func BenchmarkCentury(b *testing.B) {
	records := []Record{simulated(1, 100, annual, 0.3, flat)}
	for b.Loop() {
		if _, err := Run(b.Context(), records, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}

// The prior is a share of the mean, so the same noise is stronger evidence against a change where the mean is higher.
func TestBayesFactorsNeedAPositiveMean(t *testing.T) {
	stepOn := func(level float64) Record {
		return simulated(1, 60, annual, 0, steps(map[int]float64{0: level, 30: 3}))
	}
	unchanged := func(level float64) Record {
		record := simulated(1, 60, annual, 0, flat)
		for i := range record.Points {
			record.Points[i].Value = level + float64(i%3-1)
		}
		return record
	}
	report := run(t, Options{Joint: true}, stepOn(20), unchanged(4), unchanged(20), stepOn(-20))
	if b := report.Series[0].BayesFactors; b == nil || b.Log10Shift < 6 || b.Log10Shift < b.Log10Trend {
		t.Errorf("a step of three SDs has the factors %+v", b)
	}
	if noisy, steady := report.Series[1].BayesFactors, report.Series[2].BayesFactors; steady.Log10Shift >= min(0, noisy.Log10Shift) {
		t.Errorf("without a change, a steady record has %+v and a noisy one %+v", steady, noisy)
	}
	if report.Series[3].BayesFactors != nil || report.Joint.BayesFactors != nil {
		t.Error("a negative or a joint series has factors")
	}
}
