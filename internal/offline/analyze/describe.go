package analyze

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/classical"
)

// A shift and a trend whose costs are closer than this, a likelihood ratio of about 7, are not told apart.
const ambiguousCostGap = 4

// describe gives the verdict. A changed record gets the best shape whose parts are all significant.
func (e *examination) describe(result *Result, candidates []shape) error {
	var chosen shape
	var pValues []float64
	result.Verdict = NoChange
	if result.P <= e.options.Level {
		for _, chosen = range candidates {
			var err error
			if pValues, err = e.shiftPValues(chosen); err != nil {
				return err
			}
			simple := len(chosen.splits) == 0 || len(chosen.splits) == 1 && !chosen.sloped
			if simple || slices.Max(pValues) <= e.options.Level {
				break
			}
		}
		result.Verdict, result.Ambiguous = chosen.verdict(), slices.ContainsFunc(candidates, func(other shape) bool {
			oneIsALine := (len(other.splits) == 0) != (len(chosen.splits) == 0)
			return oneIsALine && other.sloped != chosen.sloped && math.Abs(other.cost-chosen.cost) < ambiguousCostGap
		})
		if len(chosen.splits) == mostShifts {
			e.series.warnf("No more than %d shifts are sought in one record; analyze its parts to find the rest.", mostShifts)
		}
	}
	return e.measureShape(result, chosen, pValues)
}

func (s shape) verdict() Verdict {
	switch {
	case !s.sloped:
		return Shifted
	case len(s.splits) == 0:
		return Trending
	}
	return ShiftAndTrend
}

// shiftPValues tests each split with Mann-Whitney's maximum over the stretch between its
// neighbours; for a lone shift, that is the whole record. A step on a line is tested against the line alone.
func (e *examination) shiftPValues(s shape) (pValues []float64, err error) {
	switch {
	case len(s.splits) == 1 && !s.sloped:
		return []float64{e.trial(mannWhitney).null.p()}, nil
	case len(s.splits) == 1:
		p, err := e.pValue(fitShape(e.years, e.values, nil, true).residuals, func(values []float64) (float64, error) {
			_, share := stepOnLine(e.years, values)
			return share, nil
		})
		return []float64{p}, err
	}
	edges := bounds(s.splits, len(e.values))
	for i := range s.splits {
		p, err := e.pValue(e.values[edges[i]:edges[i+2]], func(values []float64) (float64, error) {
			split, err := classical.MannWhitney(values)
			return math.Abs(split.Statistic), err
		})
		if err != nil {
			return nil, err
		}
		pValues = append(pValues, p)
	}
	return pValues, nil
}

// pValue compares a statistic of the values with those of their rearrangements.
func (e *examination) pValue(values []float64, statistic func([]float64) (float64, error)) (float64, error) {
	record, byValue := [][]float64{values}, ascending(values)
	var null distribution
	for drawn := record; len(null) <= e.options.draws; drawn = e.shuffler.next(record, byValue) {
		x, err := statistic(drawn[0])
		if err != nil {
			return 0, err
		}
		null = append(null, x)
	}
	return null.p(), nil
}

// measureShape dates the shifts and takes the levels and the slope from the values themselves, not their blocks.
func (e *examination) measureShape(result *Result, chosen shape, pValues []float64) error {
	s, years := e.series, e.series.years()
	splits := e.refine(chosen.splits)
	edges := bounds(splits, len(s.values))
	// line is first the slope's part of the fit, and levelled what is left for the levels.
	line := make([]float64, len(years))
	if chosen.sloped {
		floats.ScaleTo(line, commonSlope(years, s.values, splits), years)
	}
	levelled := floats.SubTo(make([]float64, len(line)), s.values, line)
	levels := floats.SubTo(make([]float64, len(line)), levelled, aboutLevels(levelled, splits))
	forSlope := s.values
	if chosen.sloped {
		forSlope = floats.SubTo(make([]float64, len(line)), s.values, levels)
	}
	slope, err := classical.SenSlope(years, forSlope)
	if err != nil {
		return err
	}
	result.Trend, result.curves.fitted = &Trend{PerYear: slope}, floats.AddTo(levels, levels, line)
	if result.Verdict == Trending {
		floats.ScaleTo(line, slope, years)
		floats.AddConst(median(floats.SubTo(levelled, s.values, line)), line)
		result.curves.fitted = line
	}
	for i, split := range splits {
		result.Shifts = append(result.Shifts, Shift{Moment: s.moment(split), P: pValues[i],
			Before: stat.Mean(levelled[edges[i]:split], nil) + line[split],
			After:  stat.Mean(levelled[split:edges[i+2]], nil) + line[split]})
	}
	return nil
}

// refine moves each split from the start of its block to the best value within a block of it.
func (e *examination) refine(blocks []int) (splits []int) {
	for _, block := range blocks {
		splits = append(splits, e.starts[block])
	}
	values, reach := e.series.values, e.series.about.Block-1
	edges := bounds(splits, len(values))
	for i, rough := range splits {
		stretch := centred(values[edges[i]:edges[i+2]])
		sums, widest := floats.CumSum(stretch, stretch), 0.0
		for split := rough - reach; split <= rough+reach; split++ {
			before := split - edges[i]
			if between := sums[before-1] * sums[before-1] / float64(before) / float64(len(sums)-before); between > widest {
				splits[i], widest = split, between
			}
		}
	}
	return splits
}
