package group

import "math"

const (
	horizon     = 192 // the oldest onset considered, in blocks
	levelBlocks = 9   // the level before an onset is the median of this many
	// largeStepCost is taken off the statistic of a step larger than the one asked
	// for. Rivers make large excursions more often than the noise model has it, and
	// they would otherwise spend the whole budget.
	largeStepCost = 6
)

// steps returns the sizes of step that each onset is tried with, as multiples of the change.
func steps() [6]float64 { return [...]float64{1, -1, 2.5, -2.5, 6, -6} }

// A candidate is the hypothesis that the targets stepped at some block.
type candidate struct {
	block  int64
	before float64 // the residuals' level until then
	jump   float64 // its first innovation, which is tried as a size too
	// odds holds, for each size, the likelihood ratio against no change to the
	// power 2/(freedom+1). In that form it takes no logarithm to update.
	odds [7]float64
}

// A scan is the conditional test, made after every block for every recent
// onset. A step of size θ adds θ·signature[age] to the innovations, so its log
// likelihood ratio is Σ ln f((e − θ·signature)/scale) − ln f(e/scale), with f
// Student's density. On independent normal residuals that is Page's CUSUM.
//
// The papers test the mean residual r of m later periods by t ≈ r·√m/s, for a residual SD of s. With
// independent normal residuals the log likelihood ratio of a step θ is m·θ·(r − θ/2)/s² = t·δ − δ²/2, where
// δ = θ·√m/s, which rises with t. The scan departs from targetcontrol.ConditionalTest because a river's
// residuals are correlated, heavy-tailed and wider in storms, and the test is repeated. That function's
// p-value would be far too small here, so an alert gives the likelihood ratio and its threshold.
type scan struct {
	filter     filter
	signature  []float64
	recent     []float64 // residuals
	candidates []candidate
}

func newScan(n *noise) scan { return scan{filter: newFilter(n), signature: n.signature()} }

// warm takes a point that is not to be tested.
func (s *scan) warm(n *noise, p point) (innovation, scale float64) {
	s.recent = appendBounded(s.recent, p.residual, levelBlocks)
	return s.filter.step(n, p)
}

// test takes a point, keeping the given number of candidates.
func (s *scan) test(n *noise, p point, change float64, keep int) {
	var room [levelBlocks]float64
	fresh := candidate{block: p.block, odds: [...]float64{1, 1, 1, 1, 1, 1, 1}}
	if len(s.recent) > 0 {
		fresh.before = median(append(room[:0], s.recent...))
	}
	innovation, scale := s.warm(n, p)
	fresh.jump = innovation
	s.candidates = appendBounded(s.candidates, fresh, keep)

	width, sizes := freedom*scale*scale, steps()
	unchanged := width + innovation*innovation
	for i := range s.candidates {
		c, effect := &s.candidates[i], s.signature[len(s.candidates)-1-i]
		for k := range c.odds {
			rest := innovation - effect*c.jump
			if k < len(sizes) {
				rest = innovation - effect*change*sizes[k]
			}
			c.odds[k] = min(max(c.odds[k]*unchanged/(width+rest*rest), 1e-100), 1e100)
		}
	}
}

// stepEvidence is the likeliest step, and how likely it is.
type stepEvidence struct {
	statistic float64 // zero when no step is likelier than none
	onset     int64
	size      float64
}

// best returns the likeliest step that has lasted for persist blocks and is
// still there. Its statistic is the log likelihood ratio over the redundancy.
func (s *scan) best(n *noise, change float64, persist int) stepEvidence {
	if len(s.candidates) < persist || len(s.recent) < persist {
		return stepEvidence{}
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, residual := range s.recent[len(s.recent)-persist:] {
		low, high = min(low, residual), max(high, residual)
	}
	var best stepEvidence
	sizes := steps()
	for k := range len(sizes) + 1 {
		// Redundancy never falls with age, so an older onset needs better odds to win.
		odds := 1.0
		for age := persist - 1; age < len(s.candidates); age++ {
			c := &s.candidates[len(s.candidates)-1-age]
			if c.odds[k] <= odds {
				continue
			}
			size := c.jump
			if k < len(sizes) {
				size = change * sizes[k]
			}
			moved := low - c.before
			if size < 0 {
				moved = c.before - high
			}
			if math.Abs(size) < change || moved <= math.Abs(size)/float64(1+age) {
				continue
			}
			odds = c.odds[k]
			statistic := (freedom + 1) / 2 * math.Log(odds) / n.redundancy[age]
			if k >= 2 {
				statistic -= largeStepCost
			}
			if statistic > best.statistic {
				best = stepEvidence{statistic, c.block, size}
			}
		}
	}
	return best
}

// A step is a measured change in a model's residuals.
type step struct {
	size, standardError float64
	base                float64 // where the residuals would be without it
}

// measure estimates the step at an onset from the points around it, by
// generalized least squares reweighted against outliers.
func measure(n *noise, points []point, onset int64) (step, bool) {
	f, signature := newFilter(n), n.signature()
	var innovations, scales, after []float64
	for _, p := range points {
		if innovation, scale := f.step(n, p); p.block >= onset && len(after) < horizon {
			innovations, scales, after = append(innovations, innovation), append(scales, scale), append(after, p.residual)
		}
	}
	if len(after) == 0 {
		return step{}, false
	}
	level := median(after)
	s := step{size: innovations[0]}
	for pass := range 8 {
		var sum, information float64
		for age, innovation := range innovations {
			rest := innovation - s.size*signature[age]
			if pass == 0 {
				rest = 0
			}
			weight := (freedom + 1) / (freedom*scales[age]*scales[age] + rest*rest)
			sum += weight * signature[age] * innovation
			information += weight * signature[age] * signature[age]
		}
		s.size, s.standardError = sum/information, 1/math.Sqrt(information)
	}
	s.base = level - s.size
	return s, true
}
