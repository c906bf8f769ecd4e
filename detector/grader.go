package detector

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// A grader holds the latest readings until the outlier maps have seen them in every window.
type grader struct {
	waiting []ungraded
	settled [condition.Window]Flag // of the fast track's points
}

type ungraded struct {
	time      int64
	value     float64
	point     int // the fast track's count once it held this reading; 0 if it does not
	flag      int
	announced int
	tests     int
}

func (u *ungraded) mark(flag Flag, tests Tests) {
	u.flag, u.tests = max(u.flag, int(flag)), u.tests|int(tests)
}

// unusable takes the latest reading, which the detectors do not see.
func (g *grader) unusable(s *series, now int64, flag Flag, tests Tests, out *Output) {
	g.waiting = append(g.waiting, ungraded{time: now, value: s.value, flag: int(flag), tests: int(tests)})
	g.release(s, out)
}

// grade takes the latest reading, after the channels have measured it.
func (g *grader) grade(s *series, now int64, out *Output) {
	track := &s.signal.Tracks[fast]
	latest := ungraded{time: now, value: s.value, point: track.Count, flag: int(Pass)}
	if track.Count < warmUp+2 {
		latest.flag = int(NotEvaluated)
	}
	if _, outside := s.settings.Limits.crossed(s.value); outside {
		latest.mark(Suspect, testGrossRange)
	}
	if t := &s.station.together; t.phase != calm && t.latest == now && s.stir.time == now {
		latest.mark(Suspect, testNeighbour)
	}
	g.waiting = append(g.waiting, latest)
	for i := range s.channels {
		c := &s.channels[i]
		if c.flags == 0 || c.muted > 0 && c.kind != KindFlatline { // a level that was learned is not suspect
			continue
		}
		// What a test sees in one reading is suspect before it is worth an alert.
		if !c.above && (c.kind != KindOutlier || c.standing() < suspectAbove) {
			continue
		}
		flag := Suspect
		if c.above && (c.flags == testSpike || c.flags == testFlatLine) {
			flag = Fail
		}
		for j := range g.waiting {
			if u := &g.waiting[j]; u.point == track.Count-c.lag {
				u.mark(flag, c.flags)
			}
		}
	}
	g.release(s, out)
}

// release announces the latest reading if it is not in order, and settles the oldest.
func (g *grader) release(s *series, out *Output) {
	if latest := &g.waiting[len(g.waiting)-1]; Flag(latest.flag) >= Suspect {
		out.Grades = append(out.Grades, latest.grade(s, false))
		latest.announced = latest.flag
	}
	for len(g.waiting) >= s.settings.outlierWindow() {
		g.settleOldest(s, out)
	}
}

// finish settles every reading on what is known now.
func (g *grader) finish(s *series, out *Output) {
	for len(g.waiting) > 0 {
		g.settleOldest(s, out)
	}
}

func (g *grader) settleOldest(s *series, out *Output) {
	oldest := &g.waiting[0]
	if oldest.point > 0 {
		g.settled[oldest.point%condition.Window] = Flag(oldest.flag)
	}
	if !out.FlaggedOnly || Flag(oldest.flag) >= Suspect { // a flag never falls
		out.Grades = append(out.Grades, oldest.grade(s, true))
	}
	g.waiting = slices.Delete(g.waiting, 0, 1)
}

// flagOf returns the flag of the point that brought the fast track to the given count.
func (g *grader) flagOf(point int) Flag {
	if point < warmUp {
		return NotEvaluated
	}
	for _, u := range g.waiting {
		if u.point == point {
			return Flag(u.flag)
		}
	}
	return g.settled[point%condition.Window]
}

func (u *ungraded) grade(s *series, final bool) Grade {
	grade := Grade{Reading: s.reading(u.time, u.value), Flag: Flag(u.flag), Final: final, Announced: Flag(u.announced), Tests: Tests(u.tests), OutlierScore: math.NaN()}
	if back := s.signal.Tracks[fast].Count - u.point; u.point >= warmUp+2 && back >= 0 && back < maps.MaxOutlierLength {
		grade.OutlierScore = s.outlierScore(back)
	}
	return grade
}

func (s *series) reading(time int64, value float64) Reading {
	return Reading{Station: s.station.name, Variable: s.variable, Time: timeAt(time), Value: value, Unit: s.unit.name}
}

func (g *grader) code(c *codec.Coder) {
	codec.List(c, &g.waiting, func(u *ungraded) {
		c.Int64(&u.time)
		c.Float(&u.value)
		c.Int(&u.point, &u.flag, &u.announced, &u.tests)
	})
	for i := range g.settled {
		flag := int(g.settled[i])
		c.Index(&flag, int(Missing)+1)
		g.settled[i] = Flag(flag)
	}
}
