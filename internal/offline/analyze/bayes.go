package analyze

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/gaugewatch/gaugewatch/models/combined"
)

// addBayesFactors gives the combined rule's factors in its default form, which expects a change of a share of
// the mean. That needs a positive mean on the gauge's own scale, which a joint series has lost.
func (e *examination) addBayesFactors(result *Result) error {
	if e.series.about.Members != nil || stat.Mean(e.values, nil) <= 0 {
		return nil
	}
	record, err := combined.New([][]float64{e.values}, combined.Options{})
	if err != nil {
		return err
	}
	result.BayesFactors = &BayesFactors{Log10Shift: record.Shift().LogFactor / math.Ln10, Log10Trend: record.Trend() / math.Ln10}
	return nil
}

func (b BayesFactors) sentence(correlated bool) string {
	text := fmt.Sprintf("The Bayes factor against no change is %s for a shift and %s for a trend", powerOfTen(b.Log10Shift), powerOfTen(b.Log10Trend))
	if correlated {
		text += "; it does not allow for the serial correlation"
	}
	return text + "."
}

// powerOfTen writes 10^x, which may be too large for a float64.
func powerOfTen(x float64) string {
	if math.Abs(x) >= 4 {
		return fmt.Sprintf("about 10^%.0f", x)
	}
	return figures(math.Pow(10, x), 2)
}
