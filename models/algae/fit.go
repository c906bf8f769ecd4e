package algae

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/models/genetic"
)

// A form is fitted only to this many pairs of successive counts, in all and for each parameter.
const fewestPairs, pairsPerParameter = 24, 3

// Options tune [Fit]. The zero value is usable.
type Options struct {
	// Form is the only form to try. By default, all that the record allows are tried.
	Form Form
	// Seed fixes the result.
	Seed uint64
	// Progress, if given, is called after each generation of the search.
	Progress func(done, total int)
}

// Trial is the outcome of one form with one kind of mortality.
type Trial struct {
	// Model is the best that was found.
	Model *Model
	// Parameters were fitted to Pairs of successive counts.
	Parameters, Pairs int
	// LogRMSE is the error of ln(A + Offset) on those pairs.
	LogRMSE float64
}

// Result is what [Fit] found.
type Result struct {
	// Trials has the best first, by the Bayesian information criterion.
	Trials []Trial
	// Notes say which drivers and forms were left out, and why.
	Notes []string
}

// Fit fits each form, with constant mortality and with mortality weighted by temperature.
//
// It minimizes the squared error of ln(A + Offset). Counts span orders of magnitude,
// and on their own scale, which the thesis uses, one bloom decides the fit.
// A driver that is constant, or known between less than half of the counts, is left out.
func Fit(ctx context.Context, record Record, options Options) (Result, error) {
	if err := record.validate(); err != nil {
		return Result{}, err
	}
	s, err := newSample(record)
	if err != nil {
		return Result{}, err
	}
	layouts, err := s.layouts(options.Form)
	if err != nil {
		return Result{}, err
	}
	result := Result{Notes: s.notes}
	done, total := 0, 0
	for _, l := range layouts {
		total += generations(l)
	}
	for _, l := range layouts {
		search := genetic.Options{Seed: options.Seed, Generations: generations(l), Progress: func(_, _ int) {
			if done++; options.Progress != nil {
				options.Progress(done, total)
			}
		}}
		trial, err := s.fit(ctx, l, search)
		if err != nil {
			return Result{}, err
		}
		result.Trials = append(result.Trials, trial)
	}
	slices.SortStableFunc(result.Trials, func(a, b Trial) int { return cmp.Compare(a.criterion(), b.criterion()) })
	return result, nil
}

// generations grows with the parameters. The thesis gave every form the same, and attributes its richer forms' results to that.
func generations(l layout) int { return min(150+15*len(l.bounds()), 600) }

func (t Trial) criterion() float64 {
	n := float64(t.Pairs)
	return 2*n*math.Log(t.LogRMSE) + float64(t.Parameters)*math.Log(n)
}

func (s *sample) fit(ctx context.Context, l layout, search genetic.Options) (Trial, error) {
	bounds := l.bounds()
	// A start with all rates at zero is persistence, so no fit is worse than that.
	for _, bound := range bounds {
		search.Start = append(search.Start, bound.Low)
	}
	blank := l.model(search.Start)
	exposures := make([]exposure, len(s.pairs))
	for i, p := range s.pairs {
		exposures[i] = blank.expose(steps(s.daily, blank.Drivers, p.from, p.to))
	}
	best, err := genetic.Minimize(ctx, bounds, func(genes []float64) float64 {
		m, squares := l.model(genes), 0.0
		for i, p := range s.pairs {
			miss := m.logGrowth(exposures[i]) - p.logGrowth
			squares += miss * miss
		}
		return squares / float64(len(s.pairs))
	}, search)
	if err != nil {
		return Trial{}, err
	}
	m := l.model(best.Genes)
	m.Offset, m.Horizon = s.offset, s.horizon
	return Trial{Model: m, Parameters: len(bounds), Pairs: len(s.pairs), LogRMSE: math.Sqrt(best.Cost)}, m.Validate()
}

// A pair is two successive counts.
type pair struct {
	from, to  int
	logGrowth float64
}

// A sample is the pairs between which all usable drivers are known. Every form
// is fitted to the same ones, so that their errors compare.
type sample struct {
	pairs   []pair
	daily   map[Driver][]float64
	drivers []Driver
	ranges  map[Driver]genetic.Bound
	offset  float64
	horizon int
	notes   []string
}

func newSample(record Record) (*sample, error) {
	days, counts := readings(record.Algae)
	if len(days) <= fewestPairs {
		return nil, fmt.Errorf("there are algae counts on %d days, and a fit needs %d; use a longer record", len(days), fewestPairs+1)
	}
	s := &sample{daily: record.interpolated(), ranges: map[Driver]genetic.Bound{}, horizon: longestGap(days)}
	// Half the smallest count is the usual stand-in for one below detection.
	for _, count := range counts {
		if count > 0 && (s.offset == 0 || count/2 < s.offset) {
			s.offset = count / 2
		}
	}
	if s.offset == 0 || slices.Min(counts) == slices.Max(counts) {
		return nil, errors.New("the algae count never changes, or is never above zero, so there is no growth to fit; use another column or a longer record")
	}
	for i := 1; i < len(days); i++ {
		if days[i]-days[i-1] <= s.horizon {
			s.pairs = append(s.pairs, pair{days[i-1], days[i], math.Log(max(counts[i], 0)+s.offset) - math.Log(max(counts[i-1], 0)+s.offset)})
		}
	}
	if len(s.pairs) < fewestPairs {
		return nil, fmt.Errorf("only %d algae counts follow another within %d days, and a fit needs %d; use a record with fewer gaps", len(s.pairs), s.horizon, fewestPairs)
	}
	all := len(s.pairs)
	for _, driver := range []Driver{Temperature, Light, Turbidity, Phosphorus, Nitrogen, Silica, Flow, Level} {
		if _, ok := s.daily[driver]; ok {
			s.admit(driver, max(fewestPairs, (all+1)/2))
		}
	}
	if len(s.pairs) < all {
		s.notes = append(s.notes, fmt.Sprintf("%d of %d pairs of counts are left out for gaps in the drivers", all-len(s.pairs), all))
	}
	s.thin()
	return s, nil
}

// thin joins the pairs of a long record of frequent counts into spans of up to a week.
// Over a day, growth is small beside the error of a count, so little is lost and the search is much shorter.
func (s *sample) thin() {
	const enough = 500
	longest := min(week, len(s.pairs)/enough)
	var joined []pair
	for _, p := range s.pairs {
		if last := len(joined) - 1; last >= 0 && joined[last].to == p.from && p.to-joined[last].from <= longest {
			joined[last] = pair{joined[last].from, p.to, joined[last].logGrowth + p.logGrowth}
		} else {
			joined = append(joined, p)
		}
	}
	s.pairs = joined
}

// admit adds a driver and drops the pairs that lack it, unless it is constant or would leave too few.
func (s *sample) admit(driver Driver, fewest int) {
	var kept []pair
	seen := genetic.Bound{Low: math.Inf(1), High: math.Inf(-1)}
	for _, p := range s.pairs {
		between := steps(s.daily, []Driver{driver}, p.from, p.to)
		if between != nil {
			kept = append(kept, p)
		}
		for _, step := range between {
			seen = genetic.Bound{Low: min(seen.Low, step.means[0]), High: max(seen.High, step.means[0])}
		}
	}
	switch {
	case len(kept) < fewest:
		s.notes = append(s.notes, fmt.Sprintf("%s is left out: it is known between %d pairs of counts, and %d are needed", driver, len(kept), fewest))
	case seen.High-seen.Low <= 1e-9*math.Abs(seen.High): // Averaging leaves rounding errors.
		s.notes = append(s.notes, fmt.Sprintf("%s is left out: it never changes", driver))
	default:
		s.pairs, s.drivers, s.ranges[driver] = kept, append(s.drivers, driver), seen
	}
}

// layouts returns the models that the sample can support, and notes the others.
func (s *sample) layouts(only Form) ([]layout, error) {
	fastest := 0.0
	for _, p := range s.pairs {
		fastest = max(fastest, math.Abs(p.logGrowth)/float64(p.to-p.from))
	}
	if fastest == 0 {
		return nil, errors.New("the algae count never changes while the drivers are known, so there is no growth to fit; use a record with fewer gaps")
	}
	forms := Forms()
	if only != "" {
		forms = []Form{only}
	}
	var layouts []layout
	for _, form := range forms {
		growth, settling, err := form.drivers(s.drivers)
		if err != nil {
			s.notes = append(s.notes, err.Error())
			continue
		}
		l := layout{form: form, growth: growth, settling: settling, ranges: s.ranges, fastest: fastest}
		if needed := pairsPerParameter * len(l.bounds()); needed > len(s.pairs) {
			s.notes = append(s.notes, fmt.Sprintf("the %s form needs %d pairs of counts, and there are %d", form, needed, len(s.pairs)))
			continue
		}
		layouts = append(layouts, l)
		if l.weighted = true; growth[0] == Temperature && pairsPerParameter*len(l.bounds()) <= len(s.pairs) {
			layouts = append(layouts, l)
		}
	}
	if len(layouts) == 0 {
		return nil, fmt.Errorf("no algae model can be fitted: %s", strings.Join(s.notes, "; "))
	}
	return layouts, nil
}
