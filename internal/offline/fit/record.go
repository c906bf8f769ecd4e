package fit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
)

// dailyRecord lays the variables of some files on one run of calendar days.
type dailyRecord struct {
	// source names the files, and station is the first one in them.
	source, station string
	// days are consecutive midnights, in the zone of --timezone.
	days      []time.Time
	firstDay  int
	variables map[string]*recordedVariable // by name, in lower case
}

// recordedVariable holds readings by their Unix time. Of two at one time, the later in the files counts.
type recordedVariable struct {
	station, unit string
	// conflict says why the readings are not one series, which matters only if they are used.
	conflict error
	readings map[int64]float64
}

// dayNumber counts the days from 1970 to the date that a time has in its own zone.
func dayNumber(t time.Time) int {
	year, month, day := t.Date()
	return int(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / 86400)
}

func readDailyRecord(ctx context.Context, input files.Input) (*dailyRecord, error) {
	r := &dailyRecord{source: input.Name(), variables: map[string]*recordedVariable{}}
	zone, first, last := input.Zone(), math.MaxInt, math.MinInt
	err := input.Each(ctx, func(o ingest.Observation) error {
		day := dayNumber(o.Time.In(zone))
		first, last = min(first, day), max(last, day)
		r.add(o)
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(r.variables) == 0 {
		return nil, errors.New(`there are no readings; "gaugewatch convert" shows what was understood`)
	}
	midnight := func(day int) time.Time {
		t := time.Date(1970, 1, 1+day, 0, 0, 0, 0, zone)
		if dayNumber(t) < day { // The clocks skipped this midnight.
			t = t.Add(time.Hour)
		}
		return t
	}
	if longest := 250 * 366; last-first > longest {
		return nil, fmt.Errorf("the readings run from %s to %s, over 250 years; check the dates",
			midnight(first).Format(time.DateOnly), midnight(last).Format(time.DateOnly))
	}
	r.firstDay = first
	for day := first; day <= last; day++ {
		r.days = append(r.days, midnight(day))
	}
	return r, nil
}

func (r *dailyRecord) add(o ingest.Observation) {
	name := strings.ToLower(o.Variable)
	v := r.variables[name]
	if v == nil {
		v = &recordedVariable{station: o.Station, readings: map[int64]float64{}}
		r.variables[name], r.station = v, cmp.Or(r.station, o.Station)
	}
	switch v.unit = cmp.Or(v.unit, o.Unit); {
	case v.conflict != nil:
	case o.Station != v.station:
		v.conflict = fmt.Errorf("both %s and %s have %s; give one station's, or join files of one place with --station", v.station, o.Station, name)
	case o.Unit != "" && o.Unit != v.unit:
		v.conflict = fmt.Errorf("%s is in both %s and %s; convert the readings to one unit", name, v.unit, o.Unit)
	case !math.IsNaN(o.Value):
		v.readings[o.Time.Unix()] = o.Value
	}
}

// names lists the variables, in lower case.
func (r *dailyRecord) names() []string { return slices.Sorted(maps.Keys(r.variables)) }

// means returns a variable's mean on each day, NaN on a day without readings, and its unit.
func (r *dailyRecord) means(name string) (values []float64, unit string, err error) {
	values, counts, unit, err := r.sums(name)
	for i, count := range counts {
		values[i] /= float64(count)
	}
	return values, unit, err
}

// sums returns the sum and the number of a variable's readings on each day. The sum of none is NaN.
func (r *dailyRecord) sums(name string) (sums []float64, counts []int, unit string, err error) {
	v := r.variables[strings.ToLower(name)]
	if v == nil {
		return nil, nil, "", fmt.Errorf("there is no %s in %s, only %s; name it with --rename OLD=%s", name, r.source, strings.Join(r.names(), ", "), name)
	}
	if v.conflict != nil {
		return nil, nil, "", v.conflict
	}
	sums, counts = slices.Repeat([]float64{math.NaN()}, len(r.days)), make([]int, len(r.days))
	for _, at := range slices.Sorted(maps.Keys(v.readings)) {
		i := dayNumber(time.Unix(at, 0).In(r.days[0].Location())) - r.firstDay
		if counts[i]++; counts[i] == 1 {
			sums[i] = 0
		}
		sums[i] += v.readings[at]
	}
	return sums, counts, v.unit, nil
}

// wholeDays returns a variable's daily totals or means; a rate, such as mm/day, is always
// averaged. A day with under four fifths of the usual number of readings is NaN.
func (r *dailyRecord) wholeDays(name string, total bool) (values []float64, unit string, err error) {
	values, counts, unit, err := r.sums(name)
	usual := slices.DeleteFunc(slices.Sorted(slices.Values(counts)), func(count int) bool { return count == 0 })
	for i, count := range counts {
		if count == 0 || 5*count < 4*usual[len(usual)/2] {
			values[i] = math.NaN()
		} else if isRate := strings.Contains(unit, "/"); isRate || !total {
			values[i] /= float64(count)
		}
	}
	return values, unit, err
}
