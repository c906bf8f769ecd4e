package detector

import (
	"testing"

	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// The steps' values become public ones by conversion, so they must be the same.
func TestTheStepsUseThePublicValues(t *testing.T) {
	sameValues(t, map[Kind]Kind{
		KindOutlier: Kind(test.Outlier), KindShift: Kind(test.Shift), KindTrend: Kind(test.Trend),
		KindVariance: Kind(test.Variance), KindFlatline: Kind(test.Flatline),
	})
	sameValues(t, map[Severity]Severity{Warning: Severity(decide.Warning), Critical: Severity(decide.Critical)})
	sameValues(t, map[Cause]Cause{CauseSensor: Cause(decide.Sensor), CauseWater: Cause(decide.Water)})
	sameValues(t, map[Flag]Flag{
		Pass: Flag(qartod.Pass), NotEvaluated: Flag(qartod.NotEvaluated), Suspect: Flag(qartod.Suspect),
		Fail: Flag(qartod.Fail), Missing: Flag(qartod.Missing),
	})
}

func sameValues[T comparable](t *testing.T, pairs map[T]T) {
	t.Helper()
	for public, internal := range pairs {
		if public != internal {
			t.Errorf("%v is %v in the steps", public, internal)
		}
	}
}
