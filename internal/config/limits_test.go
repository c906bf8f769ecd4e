package config

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

func TestLimitsAreReadAndShown(t *testing.T) {
	c := mustParse(t, `
series:
  - match: "*/chlorine"
    unit: mg/L
    limits: {low: 0.2, warn_low: 0.4, for: 10m, deadband: 0, rate: {max: 0.5, per: 1h}, while: {variable: pump, above: 0.5}}
  - {match: "weir/*", limits: {high: 3, for: 0s}}`)
	while := detector.Condition{Variable: "pump", Above: new(0.5)}
	want := detector.Settings{Unit: "mg/L", Limits: detector.Range{Low: new(0.2)}, LimitRules: detector.LimitRules{
		Warning: detector.Range{Low: new(0.4)}, For: 10 * time.Minute, Deadband: new(0.0), Rate: detector.Rate{Max: 0.5, Per: time.Hour}, While: while,
	}}
	if got := c.For("works", "chlorine").Settings; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if got := c.For("works", "pump").ConditionOf; !reflect.DeepEqual(got, []detector.Condition{while}) {
		t.Errorf("the pump is the variable of %+v", got)
	}
	if got := c.For("weir", "chlorine").LimitRules; got != (detector.LimitRules{}) {
		t.Errorf("a later entry left %+v", got)
	}
	if shown := "low 0.2, warn_low 0.4, for 10m, deadband 0, rate 0.5 per 1h, while pump is above 0.5"; !strings.Contains(c.Describe(), shown) {
		t.Errorf("it is described as\n%s", c.Describe())
	}
}

func TestLimitsThatMakeNoSenseAreRefused(t *testing.T) {
	for limits, want := range map[string]string{
		"{low: 4, high: 1}":                                       "low (4) must be below high (1)",
		"{low: 0.4, warn_low: 0.2}":                               "low (0.4) must be below warn_low (0.2)",
		"{warn_high: 5, high: 4}":                                 "warn_high (5) must be below high (4)",
		"{warn_low: 5, high: 4}":                                  "warn_low (5) must be below high (4)",
		"{low: 1, deadband: -1}":                                  "must not be negative",
		"{low: 1, warn_high: 2, deadband: 1}":                     "less than the distance from low to warn_high",
		"{low: 1, for: -5m}":                                      "is not a duration",
		"{low: 1, for: 10}":                                       "is not a duration",
		"{for: 10m}":                                              "there is no limit here",
		"{rate: {max: 1}}":                                        "needs max and per",
		"{rate: {max: 0, per: 1h}}":                               "both above zero",
		"{rate: 0.5}":                                             "expected keys and values (max, per)",
		"{low: 1, while: {variable: pump}}":                       "above or below",
		"{low: 1, while: {above: 1}}":                             "needs a variable",
		`{low: 1, while: {variable: "*", above: 1}}`:              "is a pattern",
		"{low: 1, while: {variable: pump, above: 2, below: 1}}":   "would never apply",
		"{low: 1, while: {variable: chlorine, above: 1}}":         "condition of its own limits",
		"{low: 1, while: {variable: pump, above: 1, equals: on}}": `unknown key "equals"`,
	} {
		_, err := Parse("site.yaml", []byte(`series: [{match: "*/chlorine", limits: `+limits+"}]"))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", limits, err, want)
		}
	}
}
