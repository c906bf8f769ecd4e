package analyze

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
	"github.com/gaugewatch/gaugewatch/models/spectral"
)

// A longer series is tested as this many block means or fewer, which bounds the time that it takes.
const mostValues = 400

// trial is a test's measurement of the record, beside those of its rearrangements.
type trial struct {
	measurement
	null distribution
}

// examination is the work on one series.
type examination struct {
	series   *series
	options  Options
	starts   []int // index in the series of each block's first value
	variates [][]float64
	values   []float64
	years    []float64 // of each block since the first value
	testSet  *testSet
	shuffler shuffler
	trials   []trial
}

func (s *series) examine(ctx context.Context, result *Result, options Options) (err error) {
	e := s.inBlocks(options)
	if slices.Min(e.values) == slices.Max(e.values) {
		return errors.New("its values average out to a constant, so there is no change to find")
	}
	candidates := shapes(e.years, e.values)
	e.allowFor(estimateCorrelation(e.values, candidates[0]))
	if e.testSet, err = newTestSet(e.variates, options.Prewhiten); err != nil {
		return err
	}
	if err := e.runTrials(ctx); err != nil {
		return err
	}
	if err := errors.Join(e.classify(), e.scan(), e.forecast(result), e.addBayesFactors(result)); err != nil {
		return err
	}
	e.vote(result)
	if err := e.describe(result, candidates); err != nil {
		return err
	}
	s.about.Count, s.about.From, s.about.To = len(s.values), s.times[0].UTC(), s.times[len(s.times)-1].UTC()
	result.Values, result.Warnings, result.curves.series = &s.about, append([]string{}, s.warnings...), s
	result.Summary = result.summary()
	return nil
}

func (s *series) inBlocks(options Options) *examination {
	n := len(s.values)
	s.about.Block = (n + mostValues - 1) / mostValues
	blocks := n / s.about.Block
	e := &examination{series: s, options: options, years: resample(s.years(), blocks), shuffler: shuffler{random: options.random()}}
	for i := range blocks {
		e.starts = append(e.starts, i*n/blocks)
	}
	for _, values := range s.variates {
		e.variates = append(e.variates, resample(values, blocks))
	}
	e.values = meanOf(e.variates)
	return e
}

func (s *series) years() []float64 {
	years := make([]float64, len(s.times))
	for i, t := range s.times {
		years[i] = secondsBetween(s.times[0], t) / year
	}
	return years
}

func (e *examination) allowFor(m serialCorrelation) {
	s := e.series
	s.about.SerialCorrelation = m.r
	if m.r <= negligibleCorrelation {
		return
	}
	if e.options.Independent {
		if m.r > 2*m.se {
			s.warnf("Neighbouring values are correlated (r = %.2f), so with --independent the p-values are too small.", m.r)
		}
		return
	}
	e.shuffler.serialCorrelation, s.about.CorrelationAllowedFor = m, true
	if worth := float64(len(e.values)) * (1 - m.r) / (1 + m.r); worth < fewestValues && m.r > 0.5 {
		s.warnf("Neighbouring values are so alike (r = %.2f) that the record is worth about %s, and a change is hard to tell from a slow wander.",
			m.r, wording.Count(max(1, int(math.Round(worth))), "independent value"))
	}
}

func (e *examination) runTrials(ctx context.Context) error {
	byValue := ascending(e.values)
	for draw, variates := 0, e.variates; draw <= e.options.draws; draw, variates = draw+1, e.shuffler.next(e.variates, byValue) {
		measured, err := e.testSet.measure(variates, draw <= e.options.enoughDraws())
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		for i, m := range measured {
			if draw == 0 {
				e.trials = append(e.trials, trial{measurement: m})
			}
			e.trials[i].null = append(e.trials[i].null, math.Abs(m.statistic))
		}
	}
	return nil
}

func (e *examination) trial(name string) *trial {
	return &e.trials[slices.IndexFunc(e.trials, func(t trial) bool { return t.name == name })]
}

// calibrated returns a threshold for a test that fires on reaching it, not on exceeding it.
func (e *examination) calibrated(t *trial) float64 {
	return t.null.threshold(e.options.Level)*(1+1e-9) + 1e-12
}

// scan finds the changes that the inverse sequential test declares at its calibrated threshold.
func (e *examination) scan() error {
	t := e.trial(inverseSequential)
	changes, err := e.testSet.sequential.Scan(e.values, e.testSet.span, e.calibrated(t))
	for _, change := range changes {
		t.at = append(t.at, change.Index)
	}
	return err
}

// forecast does the same for the spectral test, and keeps its adaptive forecast.
func (e *examination) forecast(result *Result) error {
	t, options := e.trial(spectralTest), e.testSet.spectral
	options.Threshold = e.calibrated(t)
	analysis, err := spectral.Analyze(e.values, options)
	if err != nil {
		return err
	}
	for _, change := range analysis.Changes {
		t.at = append(t.at, change.Index)
	}
	last := len(e.values) - 1
	result.Forecast = &Forecast{
		Next:      analysis.Forecast[last],
		Smoothing: analysis.Smoothing[last],
		RMSE:      floats.Distance(analysis.Forecast[:last], e.values[1:], 2) / math.Sqrt(float64(last)),
	}
	c := &result.curves
	c.forecast, c.ratio, c.ratioThreshold = append([]float64{math.NaN()}, analysis.Forecast[:last]...), analysis.Ratio, options.Threshold
	for i, start := range e.starts {
		if c.blockTimes = append(c.blockTimes, e.series.times[start]); i < analysis.First {
			c.ratio[i] = math.NaN()
		}
	}
	return nil
}

// vote lists the tests, those for shifts first, and pools the evidence for a change of either kind.
// Only four are pooled: the others would add more chances of a false alarm than power.
func (e *examination) vote(result *Result) {
	for _, kind := range []struct {
		looksFor Verdict
		votes    *Votes
	}{{Shifted, &result.ShiftVotes}, {Trending, &result.TrendVotes}} {
		for _, t := range e.trials {
			if t.looksFor != kind.looksFor {
				continue
			}
			test := Test{Name: t.name, LooksFor: t.looksFor, Statistic: t.statistic, Amplitude: t.amplitude,
				P: t.null.p(), Threshold: t.null.threshold(e.options.Level)}
			for _, block := range t.at {
				test.At = append(test.At, e.series.moment(e.starts[block]))
			}
			if kind.votes.Of++; test.P <= e.options.Level {
				test.Fired = true
				kind.votes.Fired++
			}
			result.Tests = append(result.Tests, test)
		}
	}
	result.P = pooledP([]distribution{e.trial(student).null, e.trial(mannWhitney).null, e.trial(excursion).null, e.trial(mannKendall).null})
}
