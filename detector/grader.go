package detector

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// A grader holds the latest readings until the outlier maps have seen them in every window.
type grader struct{ waiting []ungraded }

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
		if c.flags == 0 || c.strength() < 0.3 {
			continue
		}
		// What a test sees in one reading is suspect before it is worth an alert.
		if !c.above && (c.kind != KindOutlier || c.margin() < -suspectBelow) {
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
		out.Grades = append(out.Grades, g.waiting[0].grade(s, true))
		g.waiting = slices.Delete(g.waiting, 0, 1)
	}
}

// finish settles every reading on what is known now.
func (g *grader) finish(s *series, out *Output) {
	for i := range g.waiting {
		out.Grades = append(out.Grades, g.waiting[i].grade(s, true))
	}
	g.waiting = g.waiting[:0]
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
}
