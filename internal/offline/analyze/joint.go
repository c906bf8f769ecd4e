package analyze

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

// join makes one series of several, at the dates that all of them have. Each is standardized, and
// one that moves against those before it is turned over, since the tests look for a common change.
// Neither step depends on the order in time, so the p-values stay right.
func join(members []*series) (*series, error) {
	s := &series{name: "all series jointly", unit: "SD"}
	if len(members) < 2 {
		return s, fmt.Errorf("a joint analysis needs two series that can be tested, and has %d", len(members))
	}
	first := members[0]
	s.step, s.zone, s.waterYears, s.about.Kind = first.step, first.zone, first.waterYears, first.about.Kind
	indexes := make([]map[string]int, len(members))
	for m, member := range members {
		if ratio := member.step / first.step; ratio < 0.8 || ratio > 1.25 {
			return s, fmt.Errorf("%s and %s have values at different intervals; choose one period with --by", first.name, member.name)
		}
		indexes[m] = map[string]int{}
		for i := range member.times {
			indexes[m][member.moment(i).Date] = i
		}
		s.about.Members = append(s.about.Members, member.name)
	}
	s.variates = make([][]float64, len(members))
	for i, t := range first.times {
		date := first.moment(i).Date
		lacks := func(index map[string]int) bool { _, has := index[date]; return !has }
		if indexes[0][date] != i || slices.ContainsFunc(indexes, lacks) {
			continue
		}
		s.times = append(s.times, t)
		for m, member := range members {
			s.variates[m] = append(s.variates[m], member.values[indexes[m][date]])
		}
	}
	if err := s.checkOverlap(members); err != nil {
		return s, err
	}
	var turned []string
	sum := make([]float64, len(s.times))
	for m, values := range s.variates {
		s.variates[m] = centred(values)
		floats.Scale(1/stat.StdDev(values, nil), s.variates[m])
		if m > 0 && stat.Correlation(sum, values, nil) < -2/math.Sqrt(float64(len(sum))) {
			floats.Scale(-1, s.variates[m])
			turned = append(turned, members[m].name)
		}
		floats.Add(sum, s.variates[m])
	}
	if len(turned) > 0 {
		s.warnf("Turned over for moving against the others, so that a joint rise is their fall: %s.", strings.Join(turned, ", "))
	}
	s.values = meanOf(s.variates)
	return s, s.checkGaps()
}

func (s *series) checkOverlap(members []*series) error {
	if len(s.times) < fewestValues {
		return fmt.Errorf("the series have %s in common, and the tests need %d; choose others with --series, or a period with --by",
			wording.Count(len(s.times), "date"), fewestValues)
	}
	for m, values := range s.variates {
		if varies := stat.StdDev(values, nil) > 1e-12*math.Abs(values[0])+1e-100; !varies {
			return fmt.Errorf("%s is constant at the dates that all series have; leave it out with --series", members[m].name)
		}
	}
	return nil
}

// meanOf averages variates, time by time.
func meanOf(variates [][]float64) []float64 {
	mean := make([]float64, len(variates[0]))
	for _, values := range variates {
		floats.AddScaled(mean, 1/float64(len(variates)), values)
	}
	return mean
}
