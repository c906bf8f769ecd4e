package design

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// nearlySingular is a condition number. Two stations correlated at 0.98 reach it.
	nearlySingular = 100
	// suspiciouslyExplained leaves 3% of the targets' SD, about a good gauge's own error.
	suspiciouslyExplained = 0.999
	// slightCorrelation is a lag-one correlation that lengthens the time by a fifth.
	slightCorrelation = 0.1
)

func (p *plan) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// warnOfSerialCorrelation looks at Y − bX, which is all that the test sees, over
// periods that follow each other. The mean of N values with lag-one correlation r
// varies as that of N(1−r)/(1+r) independent ones.
func (p *plan) warnOfSerialCorrelation() {
	if p.pool.rows == nil || p.Explained > 1-1e-9 {
		return
	}
	w, residuals := p.design.Weights, make([]float64, len(p.pool.rows))
	for i, row := range p.pool.rows {
		values := pick(row, p.chosen)
		residuals[i] = floats.Dot(w.Targets, values[:len(w.Targets)]) - p.Slope*floats.Dot(w.Controls, values[len(w.Targets):])
	}
	mean, variance := stat.MeanVariance(residuals, nil)
	sum, pairs := 0.0, 0.0
	for i := 1; i < len(residuals); i++ {
		if p.pool.times[i].Sub(p.pool.times[i-1]).Hours() < 1.5*p.pool.step.Hours() {
			sum += (residuals[i] - mean) * (residuals[i-1] - mean)
			pairs++
		}
	}
	if pairs == 0 || variance == 0 {
		return
	}
	r := min(max(sum/pairs/variance, -0.999), 0.999)
	p.SerialCorrelation = &r
	if r <= max(slightCorrelation, 1.96/math.Sqrt(pairs)) {
		return
	}
	advice := "Design on longer means (--by year), which also removes the seasons."
	if p.Period == "year" {
		advice = "Look for a trend or a shift in the record with \"gaugewatch analyze\"."
	}
	p.warnf("Serial correlation: what the test sees has a lag-one correlation of %.2f, and the figures assume none. "+
		"Expect more false alarms, and up to about %s rather than %s, or longer if the memory is long. %s",
		r, p.span(p.Periods*(1+r)/(1-r)), number(p.Periods), advice)
}

func (p *plan) warnOfCovariances() {
	for _, name := range p.Controls {
		if p.SDs[name] <= 1e-12*math.Abs(p.Means[name]) {
			p.warnf("Control %s never varies, so it gets no weight.", name)
		}
	}
	for _, name := range p.Targets {
		if p.options.Expected == nil && math.Abs(p.Means[name]) < p.SDs[name]/2 {
			p.warnf("The mean of %s is near zero beside its spread, so a relative change means little. Give the change in its own units with --expected.", name)
		}
	}
	if p.Condition > nearlySingular {
		advice := "Use fewer stations (--max-targets, --max-controls)"
		if len(p.Controls) > 1 && !p.options.NonNegativeControls {
			advice += ", or --controls-sign nonnegative"
		}
		p.warnf("The covariances are nearly singular (condition number %s): some stations nearly repeat others, "+
			"so the weights may fit this record's noise and the time may be too hopeful. %s.", number(p.Condition), advice)
	}
	if p.Explained > suspiciouslyExplained {
		p.warnf("The controls follow the targets almost exactly. Check that none lies downstream of a target or is computed from one: such a control would share the change, and hide it.")
	}
	if p.options.Expected == nil && math.Abs(p.options.Change) > 1 {
		p.warnf("--change is a fraction, so %v means %s. For 10%%, give 0.1.", p.options.Change, percent(p.options.Change))
	}
}
