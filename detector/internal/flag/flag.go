// Package flag is the step that grades each reading. A reading that looks wrong
// gets a provisional grade at once, and every reading a final one when the
// outlier maps have seen it in each of their windows.
package flag

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/flag/outlier"
	"github.com/gaugewatch/gaugewatch/detector/internal/prefetch"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

const (
	firstGraded  = test.WarmUp + 2 // the count of the first point that is evaluated
	suspectScore = 0.65            // the detector's score from which one reading is suspect
	suspectOdds  = -2.2            // and the log odds, whatever the threshold, so that a series' faults do not dull its flags
)

// Input is a reading, and what the other steps made of it.
type Input struct {
	Time        int64
	Value       float64
	Maintenance bool
	Status      admit.Status
	Signal      *expect.Signal // only read
	Results     test.Results
	// WithOthers says that the reading is unusual together with the station's other variables.
	WithOthers bool
	Stuck      bool // the series has an open incident about a flat line
	Faulty     bool // or one that takes its sensor to be wrong
	// Unwatched says that the detectors did not see the reading, such as a pump's at rest, and Unexpected that it is wrong for all that.
	Unwatched, Unexpected bool
	Counted               bool // the signal is a counter's rate, which may well stand still
	// FlaggedOnly leaves out the grades of readings that were never suspect, failed or missing.
	FlaggedOnly bool
}

// Unevaluated grades a usable reading without the detectors.
func (in *Input) Unevaluated() (flag qartod.Flag, tests qartod.Tests) {
	if in.Status == admit.OutsideLimits || in.Unexpected {
		return qartod.Suspect, qartod.GrossRange
	}
	return qartod.Pass, 0
}

// A Grade is the result for one reading.
type Grade struct {
	Time         int64
	Value        float64
	OutlierScore float64 // NaN when not evaluated
	Tests        qartod.Tests
	Flag         qartod.Flag
	Announced    qartod.Flag // the flag of the provisional grade, or 0
	Final        bool
}

// A Grader holds one series' latest readings until their grades are final.
type Grader struct {
	waiting []ungraded
	settled [expect.Window]qartod.Flag // of the fast track's points
	changes outlier.ChangeSizes
	maps    *maps.Model
	window  int // of the maps
}

type ungraded struct {
	time      int64
	value     float64
	point     int // the fast track's count once it held this reading; 0 if it does not
	flag      int
	announced int
	tests     int
}

func (u *ungraded) mark(flag qartod.Flag, tests qartod.Tests) {
	u.flag, u.tests = max(u.flag, int(flag)), u.tests|int(tests)
}

func (u *ungraded) flagged() bool { return qartod.Flag(u.flag) >= qartod.Suspect }

// NewGrader returns a grader that scores outliers with the given maps.
func NewGrader(outlierMaps *maps.Model) Grader {
	return Grader{maps: outlierMaps, window: outlierMaps.Spec().Length}
}

// Grade takes the series' next reading, and appends to grades those that are due.
func (g *Grader) Grade(in *Input, grades []Grade) []Grade {
	g.waiting = append(g.waiting, ungraded{time: in.Time, value: in.Value})
	latest := &g.waiting[len(g.waiting)-1]
	switch {
	case in.Maintenance, in.Status == admit.Exempt:
		latest.mark(qartod.NotEvaluated, 0)
	case in.Status == admit.Missing:
		latest.mark(qartod.Missing, qartod.Gap)
	case in.Status == admit.Unconfirmed:
		latest.mark(qartod.Suspect, qartod.GrossRange)
	case in.Status == admit.Impossible:
		latest.mark(qartod.Fail, qartod.GrossRange)
	case in.Unwatched:
		latest.mark(in.Unevaluated())
	default:
		g.evaluate(latest, in)
	}
	if latest.flagged() {
		grades = append(grades, g.grade(latest, in.Signal, false))
		latest.announced = latest.flag
	}
	return g.settle(g.window-1, in.Signal, in.FlaggedOnly, grades)
}

// Regrade takes the status of an earlier reading, once it is known whether its limits applied. A final grade stays.
func (g *Grader) Regrade(time int64, status admit.Status) {
	for i := range g.waiting {
		switch u := &g.waiting[i]; {
		case u.time != time:
		case status == admit.OutsideLimits:
			u.mark(qartod.Suspect, qartod.GrossRange)
		case status == admit.Exempt:
			u.flag, u.tests = int(qartod.NotEvaluated), 0
		}
	}
}

// Finish appends the final grades of all waiting readings, on what is known now.
func (g *Grader) Finish(signal *expect.Signal, flaggedOnly bool, grades []Grade) []Grade {
	return g.settle(0, signal, flaggedOnly, grades)
}

// evaluate marks the latest reading, which the detectors have seen, and any earlier one that they point to.
func (g *Grader) evaluate(latest *ungraded, in *Input) {
	track := &in.Signal.Tracks[expect.Fast]
	if track.Fresh {
		g.changes.Learn(track.At(0).Level-track.At(1).Level, track.Floor)
	}
	latest.point, latest.flag = track.Count, int(qartod.Pass)
	if track.Count < firstGraded {
		latest.flag = int(qartod.NotEvaluated)
	}
	if in.Status == admit.OutsideLimits {
		latest.mark(qartod.Suspect, qartod.GrossRange)
	}
	if in.WithOthers {
		latest.mark(qartod.Suspect, qartod.Neighbour)
	}
	if in.Faulty && !in.Stuck {
		latest.mark(qartod.Suspect, qartod.Climatology)
	}
	for i := range in.Results {
		d := &in.Results[i]
		if d.Kind == test.Flatline && in.Counted {
			continue
		}
		if d.Kind == test.Flatline && (in.Stuck || in.Signal.Still.Frozen()) {
			latest.mark(qartod.Fail, d.Fails)
		}
		if d.Fails == 0 || d.Muted() && d.Kind != test.Flatline { // a level that was learned is not suspect
			continue
		}
		// What a detector sees in one reading is suspect before it is worth an alert.
		if !d.Above() && (!d.Sudden() || d.Score() < suspectScore && !d.Weighs(suspectOdds)) {
			continue
		}
		flag := qartod.Suspect
		if d.Above() && (d.Kind == test.Outlier && d.Lag > 0 || d.Kind == test.Flatline) {
			flag = qartod.Fail
		}
		for j := range g.waiting {
			if u := &g.waiting[j]; u.point == track.Count-d.Lag {
				u.mark(flag, d.Fails)
			}
		}
	}
}

// settle makes the grades of the oldest readings final, until no more than keep are waiting.
func (g *Grader) settle(keep int, signal *expect.Signal, flaggedOnly bool, grades []Grade) []Grade {
	for len(g.waiting) > keep {
		oldest := &g.waiting[0]
		if oldest.point > 0 {
			g.settled[oldest.point%expect.Window] = qartod.Flag(oldest.flag)
		}
		if !flaggedOnly || oldest.flagged() || oldest.announced != 0 {
			grades = append(grades, g.grade(oldest, signal, true))
		}
		g.waiting = slices.Delete(g.waiting, 0, 1)
	}
	return grades
}

func (g *Grader) grade(u *ungraded, signal *expect.Signal, final bool) Grade {
	grade := Grade{
		Time: u.time, Value: u.value, OutlierScore: math.NaN(), Tests: qartod.Tests(u.tests),
		Flag: qartod.Flag(u.flag), Announced: qartod.Flag(u.announced), Final: final,
	}
	track := &signal.Tracks[expect.Fast]
	if back := track.Count - u.point; u.point >= firstGraded && back >= 0 && back < maps.MaxOutlierLength {
		grade.OutlierScore = g.outlierScore(track, back)
	}
	return grade
}

// FlagOf returns the present flag of the point that brought the fast track to the given count.
func (g *Grader) FlagOf(point int) qartod.Flag {
	if point < test.WarmUp {
		return qartod.NotEvaluated
	}
	for _, u := range g.waiting {
		if u.point == point {
			return qartod.Flag(u.flag)
		}
	}
	return g.settled[point%expect.Window]
}

// Forget drops what has been learned from the series' values.
func (g *Grader) Forget() { g.changes = outlier.ChangeSizes{} }

// Prefetch asks for the memory that Grade needs.
func (g *Grader) Prefetch() { prefetch.Slice(g.waiting) }

// Code stores or restores g.
func (g *Grader) Code(c *codec.Coder) {
	codec.List(c, &g.waiting, func(u *ungraded) {
		c.Int64(&u.time)
		c.Float(&u.value)
		c.Int(&u.point, &u.flag, &u.announced, &u.tests)
	})
	for i := range g.settled {
		flag := int(g.settled[i])
		c.Index(&flag, int(qartod.Missing)+1)
		g.settled[i] = qartod.Flag(flag)
	}
	g.changes.Code(c)
}
