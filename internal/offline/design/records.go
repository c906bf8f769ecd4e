package design

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/offline/points"
	"github.com/gaugewatch/gaugewatch/models/aggregate"
	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// Records gathers the readings of the series that Roles may name.
type Records struct {
	Roles Roles
	// Aggregate makes the periods. Without a Period, each common time is one.
	Aggregate aggregate.Options

	series map[[2]string]*series
	all    []*series // as first met
}

type series struct {
	name   string
	wanted bool
	points []aggregate.Point
}

// Add takes one reading, in any order.
func (r *Records) Add(o ingest.Observation) error {
	s := r.series[[2]string{o.Station, o.Variable}]
	if s == nil {
		s = &series{name: o.Station + "/" + o.Variable}
		s.wanted = slices.ContainsFunc(slices.Concat(r.Roles.Targets, r.Roles.Controls), func(name string) bool { return mayStandFor(name, s.name) })
		if r.series == nil {
			r.series = map[[2]string]*series{}
		}
		r.series[[2]string{o.Station, o.Variable}], r.all = s, append(r.all, s)
	}
	if s.wanted {
		s.points = append(s.points, aggregate.Point{Time: o.Time, Value: o.Value})
	}
	return nil
}

// Pool aligns the candidates on the periods in which all of them have a value.
func (r *Records) Pool() (*Pool, error) {
	if len(r.all) == 0 {
		return nil, errors.New("there are no readings to design from")
	}
	var names []string
	for _, s := range r.all {
		names = append(names, s.name)
	}
	targets, controls, err := r.Roles.resolve(names)
	if err != nil {
		return nil, err
	}
	used := slices.Concat(targets, without(controls, targets))
	pool, members := &Pool{}, pick(r.all, used)
	for i, s := range members {
		if i < len(targets) {
			pool.targets = append(pool.targets, i)
		}
		if slices.Contains(controls, used[i]) {
			pool.controls = append(pool.controls, i)
		}
		var conflicts int
		if s.points, conflicts = points.InOrder(s.points); conflicts > 0 {
			pool.warnings = append(pool.warnings, fmt.Sprintf("%s has %d readings that repeat a time with another value; the first of each was used.", s.name, conflicts))
		}
		if err := s.toPeriods(r.Aggregate); err != nil {
			return nil, err
		}
	}
	if err := pool.align(members); err != nil {
		return nil, err
	}
	if pool.moments, err = targetcontrol.Estimate(pool.rows, len(targets)); err != nil {
		return nil, err
	}
	pool.moments.Names = pick(names, used)
	pool.period = cmp.Or(string(r.Aggregate.Period), periodOf(pool.step))
	return pool, nil
}

// toPeriods leaves one point for each period that has a value.
func (s *series) toPeriods(options aggregate.Options) error {
	advice := "all its readings are missing; leave it out with --exclude"
	if options.Period != "" {
		options.SkipEmpty = true
		values, err := aggregate.Series(s.points, options)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		s.points = nil
		for _, v := range values {
			s.points = append(s.points, aggregate.Point{Time: v.Start, Value: v.Value})
		}
		advice = fmt.Sprintf("its readings cover no %s well enough; use shorter periods (--by), lower --min-coverage, or leave it out with --exclude", options.Period)
	}
	if s.points = slices.DeleteFunc(s.points, func(p aggregate.Point) bool { return math.IsNaN(p.Value) }); len(s.points) == 0 {
		return fmt.Errorf("%s has no values: %s", s.name, advice)
	}
	return nil
}

// fewestPeriods is enough for the variance of one target.
const fewestPeriods = 3

func (p *Pool) align(members []*series) error {
	bySize := func(a, b *series) int { return cmp.Compare(len(a.points), len(b.points)) }
	shortest, longest := slices.MinFunc(members, bySize), slices.MaxFunc(members, bySize)
	var steps []time.Duration
	for k, point := range shortest.points {
		if k > 0 {
			steps = append(steps, point.Time.Sub(shortest.points[k-1].Time))
		}
		var row []float64
		for _, s := range members {
			if i, found := slices.BinarySearchFunc(s.points, point.Time, func(p aggregate.Point, t time.Time) int { return p.Time.Compare(t) }); found {
				row = append(row, s.points[i].Value)
			}
		}
		if len(row) == len(members) {
			p.rows, p.times = append(p.rows, row), append(p.times, point.Time)
		}
	}
	p.Length = len(p.rows)
	const advice = "Leave out series with gaps (--exclude), or, if the series are read at different times, compare their means (--by)."
	if len(longest.points) < fewestPeriods {
		return fmt.Errorf("the record is too short: a design needs at least %d periods, and it has %d; use a longer record or shorter periods (--by)", fewestPeriods, len(longest.points))
	} else if p.Length < fewestPeriods {
		return fmt.Errorf("only %d periods have a value in every series, and a design needs at least %d; %s has the fewest, %d. %s",
			p.Length, fewestPeriods, shortest.name, len(shortest.points), advice)
	}
	if p.Length < len(longest.points)*4/5 {
		p.warnings = append(p.warnings, fmt.Sprintf("Only %d periods have a value in every series: %s has %d, and %s has %d. %s",
			p.Length, longest.name, len(longest.points), shortest.name, len(shortest.points), advice))
	}
	slices.Sort(steps)
	p.step = steps[(len(steps)-1)/2]
	return nil
}

// periodOf names the usual step between readings, allowing for the calendar and for summer time.
func periodOf(step time.Duration) string {
	switch days := step.Hours() / 24; {
	case days >= 364 && days <= 367:
		return "year"
	case days >= 27.9 && days <= 31.1:
		return "month"
	case days == 7:
		return "week"
	case days >= 0.95 && days <= 1.05:
		return "day"
	case step == time.Hour:
		return "hour"
	}
	return config.FormatDuration(step) + " period"
}
