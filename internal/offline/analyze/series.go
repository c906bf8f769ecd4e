package analyze

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/offline/points"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
	"github.com/gaugewatch/gaugewatch/models/classical"
)

// Lengths of time, in seconds, since a time.Duration ends at 292 years.
const (
	day   = 86400.0
	year  = 365.25 * day
	month = year / 12
)

const fewestValues = 2 * classical.Margin

// series is a record made ready for the tests: in order, without gaps or cycles.
type series struct {
	name, unit string
	about      Values
	times      []time.Time
	values     []float64
	variates   [][]float64 // the values, or the members of which they are the mean
	step       float64     // usual seconds between values
	zone       *time.Location
	waterYears bool
	warnings   []string
}

func (s *series) warnf(format string, args ...any) {
	s.warnings = append(s.warnings, fmt.Sprintf(format, args...))
}

func secondsBetween(from, to time.Time) float64 {
	return float64(to.Unix()-from.Unix()) + float64(to.Nanosecond()-from.Nanosecond())/1e9
}

func (s *series) span() float64 { return secondsBetween(s.times[0], s.times[len(s.times)-1]) + s.step }

// moment dates the value at an index. A water year is named for the year in which it ends.
func (s *series) moment(index int) Moment {
	t := s.times[index].In(s.zone)
	date := t.Format(time.DateTime)
	switch {
	case s.waterYears:
		date = "water year " + strconv.Itoa(t.Year()+1)
	case s.step >= 0.9*year:
		date = t.Format("2006")
	case s.step >= 0.9*month:
		date = t.Format("2006-01")
	case s.step >= 0.9*day:
		date = t.Format(time.DateOnly)
	case s.step >= 60:
		date = t.Format("2006-01-02 15:04")
	}
	return Moment{date, t.UTC()}
}

// prepare returns a series that holds the name and the warnings even if it also returns a problem.
func prepare(record Record, options Options) (*series, error) {
	s := &series{name: record.Name, unit: record.Unit, zone: options.Zone}
	if record.OtherUnit != "" {
		s.warnf("Readings come in both %s and %s, and were not converted: a shift may be the change of unit.", record.Unit, record.OtherUnit)
	}
	points := s.inOrder(record.Points)
	readings := present(points)
	if len(readings) < fewestValues {
		return s, fmt.Errorf("it has %s and %d missing, and the tests need %d", wording.Count(len(readings), "value"), len(points)-len(readings), fewestValues)
	}
	s.about.Kind, s.step = "values", usualStep(readings)
	if err := s.aggregate(points, readings, options); err != nil {
		return s, err
	}
	if err := s.checkGaps(); err != nil {
		return s, err
	}
	if low, high := slices.Min(s.values), slices.Max(s.values); high-low <= 1e-12*math.Abs(high)+1e-100 {
		return s, fmt.Errorf("all %d %s are %s, so there is no change to find; check the sensor if that is unexpected",
			len(s.values), s.about.Kind, number(high))
	}
	if err := s.removeCycles(); err != nil {
		return s, err
	}
	s.variates = [][]float64{s.values}
	return s, nil
}

// inOrder sorts the points, and keeps the first reading of each time.
func (s *series) inOrder(given []aggregate.Point) []aggregate.Point {
	kept, conflicts := points.InOrder(given)
	if conflicts > 0 {
		s.warnf("Left out %s that repeated an earlier time with another value.", wording.Count(conflicts, "reading"))
	}
	return kept
}

func present(points []aggregate.Point) []aggregate.Point {
	return slices.DeleteFunc(slices.Clone(points), func(p aggregate.Point) bool { return math.IsNaN(p.Value) })
}

func usualStep(points []aggregate.Point) float64 {
	steps := make([]float64, len(points)-1)
	for i := range steps {
		steps[i] = secondsBetween(points[i].Time, points[i+1].Time)
	}
	return median(steps)
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// aggregate fills in the times and values. Auto takes the longest period that leaves enough values,
// since longer means have less serial correlation and no cycle.
func (s *series) aggregate(points, readings []aggregate.Point, options Options) error {
	for _, choice := range []struct {
		period    aggregate.Period
		adjective string
		seconds   float64
		enough    int
	}{{aggregate.Year, "annual", year, 15}, {aggregate.Month, "monthly", month, 24}, {aggregate.Day, "daily", day, 30}} {
		automatic := options.By == Auto && s.step < 0.9*choice.seconds
		if options.By != choice.period && !automatic {
			continue
		}
		if s.step > 1.5*choice.seconds {
			return fmt.Errorf("its readings are more than a %s apart; use a longer period, or --by none", choice.period)
		}
		periods, err := aggregate.Series(points, options.aggregation(choice.period))
		if err != nil {
			return err
		}
		var complete []aggregate.Point
		partial := 0
		for _, period := range periods {
			if !math.IsNaN(period.Value) {
				complete = append(complete, aggregate.Point{Time: period.Start, Value: period.Value})
			} else if period.Coverage > 0 {
				partial++
			}
		}
		if automatic && (len(complete) < choice.enough || len(complete) < partial) {
			continue
		}
		if partial > 0 {
			s.warnf("Left out %s with readings for less than %.4g%% of the time (see --min-coverage).",
				wording.Count(partial, string(choice.period)), 100*options.MinCoverage)
		}
		if len(complete) < fewestValues {
			return fmt.Errorf("it has %s, and the tests need %d; use a shorter period, or lower --min-coverage",
				wording.Count(len(complete), "complete "+string(choice.period)), fewestValues)
		}
		s.about.Kind = choice.adjective + map[aggregate.Statistic]string{aggregate.Mean: " means", aggregate.Max: " maxima"}[options.Statistic]
		s.waterYears = choice.period == aggregate.Year && options.FirstMonth != time.January
		s.step = choice.seconds
		s.take(complete)
		return nil
	}
	if options.Statistic == aggregate.Max {
		s.warnf("The readings are too few or too far apart for maxima, and were tested as they stand.")
	}
	s.take(readings)
	return nil
}

func (s *series) take(points []aggregate.Point) {
	for _, p := range points {
		s.times, s.values = append(s.times, p.Time), append(s.values, p.Value)
	}
}

// checkGaps counts the steps that have no value between the first and the last.
func (s *series) checkGaps() error {
	missing := 0.0
	for i, t := range s.times[1:] {
		missing += max(0, math.Round(secondsBetween(s.times[i], t)/s.step)-1)
	}
	s.about.Missing = int(min(missing, math.MaxInt32))
	share := missing / (missing + float64(len(s.times)))
	if share > 0.75 {
		return fmt.Errorf("%.0f%% of its %s from %s to %s are missing; cut the file to a fuller stretch, or use a longer period with a low --min-coverage",
			math.Floor(100*share), s.about.Kind, s.moment(0).Date, s.moment(len(s.times)-1).Date)
	}
	if share > 0.05 {
		s.warnf("%.0f%% of the %s are missing. The tests take the rest as consecutive, so a shift dated just after a gap may lie anywhere in it.",
			100*share, s.about.Kind)
	}
	return nil
}
