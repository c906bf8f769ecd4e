package targetcontrol

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// A Study describes the simulation behind [Assess].
type Study struct {
	Length int // periods in the record that the moments came from
	Runs   int // simulated records; zero means 2000
	Seed   uint64
}

// A Spread summarizes an estimate over the simulated records.
type Spread struct {
	Mean, SD  float64
	Low, High float64 // the central 95%
}

// Reliability says how far a design estimated from a record can be trusted.
type Reliability struct {
	Runs int // simulated records that gave a design
	// Periods is N as estimated, not rounded. Its interval is that of a gamma
	// distribution with the same mean and SD, as in Koch et al.
	Periods Spread
	// RealPeriods is the median N that the estimated weights really take. It is
	// above the optimum, while overfitting puts the estimates below it.
	RealPeriods float64
	Weights     []Spread // targets, then controls
	// Size and Power are the real chances of an alarm after N periods, rounded up,
	// without and with the change.
	Size, Power float64
	// NominalAlpha is the level to design with for a real size of Options.Alpha,
	// and NominalPeriods the N at that level. Both are zero if no level will do,
	// which happens when the record's mean is uncertain by about the change.
	NominalAlpha, NominalPeriods float64
}

// Assess repeats the simulation study of Koch, Sanders and Morel-Seytoux (1980).
// Taking m for the truth, it draws records of independent normal periods, and
// designs a test from each: an alarm when the mean of Y − bX over N periods passes
// the record's own by z·√(variance/N). Where the report counts alarms among
// simulated means, this takes their probability from the normal distribution.
func Assess(ctx context.Context, m Moments, o Options, study Study) (Reliability, error) {
	design, err := Optimize(m, o)
	if err != nil {
		return Reliability{}, err
	}
	if study.Length < len(m.Mean)+2 {
		return Reliability{}, fmt.Errorf("reliability needs a record of at least %d periods for %d stations, and this one has %d; use fewer stations or a longer record",
			len(m.Mean)+2, len(m.Mean), study.Length)
	}
	runs := cmp.Or(study.Runs, 2000)
	if runs < 2 {
		return Reliability{}, fmt.Errorf("reliability needs at least 2 simulated records, not %d", runs)
	}
	sampler, err := newSampler(m, study)
	if err != nil {
		return Reliability{}, err
	}
	var trials []trial
	for range runs {
		if err := ctx.Err(); err != nil {
			return Reliability{}, fmt.Errorf("simulating records: %w", err)
		}
		sample := sampler.draw()
		if d, err := Optimize(sample, o); err == nil {
			if t := newTrial(m, sample, d, o); t.claimedSD > 0 && t.realSD > 0 && t.realShift != 0 {
				trials = append(trials, t)
			}
		}
	}
	if len(trials) < max(2, runs*9/10) {
		return Reliability{}, errors.New("reliability cannot be simulated, because the controls follow the targets exactly or stations duplicate each other; leave those out")
	}
	return summarize(trials, design, o), nil
}

// A sampler draws the moments of a record without drawing the record, so that
// its length costs nothing: the covariance is Wishart, by Bartlett's decomposition.
type sampler struct {
	truth  Moments
	root   *mat.Dense // root·root′ is the true covariance, which may be singular
	length float64
	random *rand.Rand
}

func newSampler(m Moments, study Study) (sampler, error) {
	correlation, _, err := m.correlation()
	if err != nil {
		return sampler{}, err
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, true) {
		return sampler{}, errors.New("the correlation matrix cannot be factorized; leave out stations that duplicate others")
	}
	root, values := new(mat.Dense), eigen.Values(nil)
	eigen.VectorsTo(root)
	root.Apply(func(i, j int, v float64) float64 { return m.sd(i) * v * math.Sqrt(max(values[j], 0)) }, root)
	return sampler{m, root, float64(study.Length), rand.New(rand.NewPCG(study.Seed, 1980))}, nil
}

func (s sampler) draw() Moments {
	n := len(s.truth.Mean)
	bartlett, noise := mat.NewDense(n, n, nil), make([]float64, n)
	for i := range n {
		noise[i] = s.random.NormFloat64() / math.Sqrt(s.length)
		bartlett.Set(i, i, math.Sqrt(distuv.ChiSquared{K: s.length - 1 - float64(i), Src: s.random}.Rand()))
		for j := range i {
			bartlett.Set(i, j, s.random.NormFloat64())
		}
	}
	var factor mat.Dense
	factor.Mul(s.root, bartlett)
	sample := Moments{Targets: s.truth.Targets}
	for i := range n {
		row := make([]float64, n)
		for j := range n {
			row[j] = floats.Dot(factor.RawRowView(i), factor.RawRowView(j)) / (s.length - 1)
		}
		sample.Mean = append(sample.Mean, s.truth.Mean[i]+floats.Dot(s.root.RawRowView(i), noise))
		sample.Covariance = append(sample.Covariance, row)
	}
	return sample
}

// A trial is one simulated record's test on Y − bX, as claimed and as it is.
// Signs are turned so that the change looked for is a rise.
type trial struct {
	weights                 []float64
	claimedSD, claimedShift float64
	realSD, realShift       float64
	offset                  float64 // the record's mean less the true one
}

func newTrial(truth, sample Moments, d Design, o Options) trial {
	t := trial{weights: slices.Concat(d.Weights.Targets, d.Weights.Controls), claimedSD: math.Sqrt(d.Variance), claimedShift: math.Abs(d.Shift)}
	contrast := slices.Clone(t.weights)
	floats.Scale(-d.Slope, contrast[truth.Targets:])
	direction, variance := math.Copysign(1, d.Shift), 0.0
	for i, weight := range contrast {
		variance += weight * floats.Dot(truth.Covariance[i], contrast)
		t.offset += direction * weight * (sample.Mean[i] - truth.Mean[i])
	}
	t.realSD, t.realShift = math.Sqrt(max(variance, 0)), t.claimedShift
	if o.Expected == nil {
		t.realShift = direction * cmp.Or(o.Change, 0.1) * floats.Dot(d.Weights.Targets, truth.Mean[:truth.Targets])
	}
	return t
}

// alarmRate is the mean chance of an alarm, with the change or without it.
func alarmRate(trials []trial, o Options, changed bool) float64 {
	z, critical, sum := o.quantiles(), -distuv.UnitNormal.Quantile(o.tail()), 0.0
	for _, t := range trials {
		root := math.Sqrt(math.Ceil(square(z * t.claimedSD / t.claimedShift)))
		centre := -t.offset
		if changed {
			centre += t.realShift
		}
		mean, margin := distuv.Normal{Mu: centre, Sigma: t.realSD / root}, critical*t.claimedSD/root
		sum += mean.Survival(margin)
		if o.TwoSided {
			sum += mean.CDF(-margin)
		}
	}
	return sum / float64(len(trials))
}

func square(x float64) float64 { return x * x }

func summarize(trials []trial, design Design, o Options) Reliability {
	sorted := func(of func(trial) float64) []float64 {
		values := make([]float64, len(trials))
		for i, t := range trials {
			values[i] = of(t)
		}
		slices.Sort(values)
		return values
	}
	z := o.quantiles()
	r := Reliability{Runs: len(trials), Size: alarmRate(trials, o, false), Power: alarmRate(trials, o, true)}
	r.Periods = spreadOf(sorted(func(t trial) float64 { return square(z * t.claimedSD / t.claimedShift) }))
	// A gamma of extreme shape describes nothing, so the empirical interval stands there.
	if shape := square(r.Periods.Mean / r.Periods.SD); shape > 0.1 && shape < 1e6 {
		gamma := distuv.Gamma{Alpha: shape, Beta: shape / r.Periods.Mean}
		r.Periods.Low, r.Periods.High = gamma.Quantile(0.025), gamma.Quantile(0.975)
	}
	r.RealPeriods = sorted(func(t trial) float64 { return square(z * t.realSD / t.realShift) })[len(trials)/2]
	for i := range trials[0].weights {
		r.Weights = append(r.Weights, spreadOf(sorted(func(t trial) float64 { return t.weights[i] })))
	}
	if o.Alpha = nominalAlpha(trials, o); o.Alpha > 0 {
		r.NominalAlpha, r.NominalPeriods = o.Alpha, design.Periods*square(o.quantiles()/z)
	}
	return r
}

func spreadOf(sorted []float64) Spread {
	s := Spread{Low: stat.Quantile(0.025, stat.Empirical, sorted, nil), High: stat.Quantile(0.975, stat.Empirical, sorted, nil)}
	s.Mean, s.SD = stat.MeanStdDev(sorted, nil)
	return s
}

// nominalAlpha bisects on the logarithm of the level, down to a billionth of that asked for.
func nominalAlpha(trials []trial, o Options) float64 {
	asked := cmp.Or(o.Alpha, 0.05)
	holds := func(alpha float64) bool {
		o.Alpha = alpha
		return alarmRate(trials, o, false) <= asked
	}
	low, high := asked*1e-9, asked
	if holds(high) {
		return high
	} else if !holds(low) {
		return 0
	}
	for range 20 {
		if middle := math.Sqrt(low) * math.Sqrt(high); holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
