package detector

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/limit"
)

// LimitRules say how a series' limits apply. With the zero value, the first
// reading outside Settings.Limits opens a critical incident.
type LimitRules struct {
	// Warning lies within Settings.Limits. A reading outside it opens a warning, which those may make critical.
	Warning Range
	// For is how long, by the readings' own times, a breach must last.
	For time.Duration
	// Deadband is how far inside a limit a reading must be to end its incident.
	// If it is nil, a few readings well inside end it, or many just inside.
	Deadband *float64
	// Rate, unless it is zero, limits how fast the readings change.
	Rate Rate
	// While, unless it is zero, says when the limits apply. They also do when that is not known.
	While Condition
}

// A Rate is the largest change, up or down, within a span of time.
type Rate struct {
	Max float64
	Per time.Duration
}

// A Condition holds while another variable of the station is above one value and below another. Either may be nil.
type Condition struct {
	Variable     string
	Above, Below *float64
}

// Validate reports rules that contradict each other or the critical limits. It names them as the config does.
func (r LimitRules) Validate(critical Range) error {
	names := []string{"low", "warn_low", "warn_high", "high"}
	ends := []*float64{critical.Low, r.Warning.Low, r.Warning.High, critical.High}
	for i, lower := range ends {
		for j, upper := range ends {
			switch {
			case j <= i || lower == nil || upper == nil:
			case *lower >= *upper:
				return fmt.Errorf("%s (%v) must be below %s (%v)", names[i], *lower, names[j], *upper)
			case i < 2 && j >= 2 && r.Deadband != nil && *r.Deadband >= *upper-*lower:
				return fmt.Errorf("deadband (%v) must be less than the distance from %s to %s, or no reading could end an incident", *r.Deadband, names[i], names[j])
			}
		}
	}
	switch while := r.While; {
	case r.For < 0:
		return errors.New("for must not be negative")
	case r.Deadband != nil && *r.Deadband < 0:
		return fmt.Errorf("deadband (%v) must not be negative; it is a distance inside the limit, in the sensor's units", *r.Deadband)
	case r.Rate != Rate{} && (r.Rate.Max <= 0 || r.Rate.Per < time.Microsecond):
		return errors.New("a rate needs max and per, both above zero, as in {max: 0.5, per: 1h}; it limits rises and falls alike")
	case while != Condition{} && (while.Variable == "" || while.Above == nil && while.Below == nil):
		return errors.New("while needs a variable, and above or below, as in {variable: pump, above: 0.5}")
	case while.Above != nil && while.Below != nil && *while.Above >= *while.Below:
		return fmt.Errorf("no value is both above %v and below %v, so the limits would never apply", *while.Above, *while.Below)
	}
	return nil
}

// limitRules returns those of a variable, which cannot be its own condition.
func (s *Settings) limitRules(variable string) limit.Rules {
	r := &s.LimitRules
	rules := limit.Rules{
		Critical: limit.Range(s.Limits), Warning: limit.Range(r.Warning), Sensor: limit.Range(s.SensorRange),
		For: r.For.Microseconds(), Deadband: r.Deadband, Rate: r.Rate.Max, Per: r.Rate.Per.Microseconds(),
	}
	if r.While.Variable != "" && r.While.Variable != variable {
		rules.While = r.While.internal()
	}
	return rules
}

func (c Condition) internal() limit.Condition {
	condition := limit.Condition{Variable: c.Variable, Above: math.Inf(-1), Below: math.Inf(1)}
	if c.Above != nil {
		condition.Above = *c.Above
	}
	if c.Below != nil {
		condition.Below = *c.Below
	}
	return condition
}
