package decide

import (
	"cmp"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

const (
	// A spike, a step and a burst of noise all start alike, so a sudden change waits for
	// shapeReadings to show which it is. Where readings are over rareCadence apart, one must do.
	shapeReadings = 3
	rareCadence   = 2 * expect.Hour

	suddenReadings = 24  // for this long a sudden change puts the station's other variables in doubt
	incidentWeight = 0.6 // what peaks during an incident count for, beside the weight of its alert
)

// An Incident gathers the evidence of one series' detectors.
type Incident struct {
	phase    phase
	change   change
	tier     expect.Tier // of the detector that raised it
	severity Severity
	cause    Cause
	evidence []test.Finding
	// suppressed is set when the operator's limits had already raised the same trouble.
	suppressed bool
	wait       int // readings until a pending incident opens
	age        int // readings since the first crossing
	since      int64
	quiet      int     // readings since a detector was last near its threshold
	returned   int     // readings for which the level has been back where it was
	weight     float64 // of its alert, against the budget
}

// Supersede ends a slow incident when something sudden happens that is not its end.
// Call it before Decide, and mute the detectors in between.
func (c *Incident) Supersede(in *Input) Result {
	if c.phase != open || !c.supersededBy(in) {
		return Result{}
	}
	c.phase = closed
	return Result{Decision: c.closing(Superseded), Mutes: c.mutes(in, true)}
}

func (c *Incident) supersededBy(in *Input) bool {
	switch lead := strongest(in, expect.Fast); {
	case c.change.kind == test.Jump: // the slower of the fast detectors still see the jump itself
		return lead != nil && lead.Kind == test.Outlier && !c.change.mayUndo(lead, in.Signal)
	case c.tier == expect.Fast:
		return false
	case c.tier == expect.Residual:
		return stuck(in) >= 0 || lead != nil && !c.change.mayUndo(lead, in.Signal)
	default:
		return stuck(in) >= 0 || lead != nil && !c.change.undone(in.Signal)
	}
}

// Decide takes the results for the series' next reading.
func (c *Incident) Decide(in *Input) (r Result) {
	if flat := stuck(in); flat >= 0 && (!c.Stuck() || c.suppressed) {
		return c.becomeStuck(in, flat)
	}
	if c.phase == closed {
		lead := strongest(in, expect.Residual)
		if lead == nil {
			return r
		}
		c.begin(lead, in)
	}
	c.age++
	critical := c.gather(in.Results)
	if c.phase == pending {
		if critical {
			c.severity = Critical
		}
		if c.wait--; c.wait < 0 {
			r = c.raise(in)
		}
	} else if c.change.refine(in.Signal, c.age); critical && c.severity != Critical {
		c.severity = Critical
		r.Decision = c.decision(false)
	} else if over, learned := c.over(in); over {
		r = c.end(in, learned)
	}
	r.Sudden = c.tier == expect.Fast && c.age <= suddenReadings
	return r
}

// Abandon ends any incident without a recovery: for the cause given, or else because
// its level is accepted. It returns nil if none was announced.
func (c *Incident) Abandon(why Closure) (ending *Decision) {
	if c.phase == open {
		c.phase = closed
		ending = c.closing(why)
	}
	*c = Incident{}
	return ending
}

// Active reports whether an incident is open, or about to be.
func (c *Incident) Active() bool { return c.phase != closed }

// LearningWeight returns how much the series' peaks should count towards its thresholds, if an incident is open.
func (c *Incident) LearningWeight() (weight float64, isOpen bool) {
	return c.weight * incidentWeight, c.phase == open
}

// strongest returns the detector that is furthest over its threshold, if any up to the given tier is.
func strongest(in *Input, slowest expect.Tier) (lead *test.Detector) {
	for i := range in.Results {
		d := &in.Results[i]
		if !d.Above() || d.Muted() || d.Tier > slowest || d.Kind == test.Flatline && in.Signal.Still.Accepted {
			continue
		}
		if lead == nil || d.Score() > lead.Score() {
			lead = d
		}
	}
	return lead
}

func (c *Incident) begin(lead *test.Detector, in *Input) {
	*c = Incident{phase: pending, tier: lead.Tier, severity: Warning, since: in.Time, change: change{kind: lead.Kind, span: lead.Span, lag: lead.Lag}}
	if lead.Tier == expect.Residual {
		c.change.size = lead.Sign()
	}
	if lead.Kind == test.Outlier {
		c.wait = shapeReadings - lead.Lag
		if in.Signal.Cadence() > rareCadence {
			c.wait = 1 - lead.Lag
		}
	}
}

// gather adds the detectors over their thresholds to the evidence, and reports whether one is critical.
func (c *Incident) gather(results test.Results) (critical bool) {
	for i := range results {
		d := &results[i]
		if !d.Above() || d.Muted() {
			continue
		}
		critical = critical || d.Critical() && d.Tier <= c.tier
		c.note(d.Finding())
	}
	return critical
}

// note keeps the strongest finding of each detector.
func (c *Incident) note(finding test.Finding) {
	at := slices.IndexFunc(c.evidence, func(f test.Finding) bool { return f.Detector == finding.Detector })
	if at < 0 {
		c.evidence = append(c.evidence, finding)
	} else if finding.Ratio() > c.evidence[at].Ratio() {
		c.evidence[at] = finding
	}
}

func (c *Incident) raise(in *Input) Result {
	c.phase = open
	c.change.describe(in, c.tier, c.age)
	c.suppressed = in.Breached || c.change.kind == test.Outlier && in.LastBeyond >= c.change.onset
	c.cause = c.findCause(in)
	if c.suppressed {
		return Result{}
	}
	c.weight = in.AlertWeight
	return Result{Decision: c.decision(false), Charge: true}
}

// decision describes the incident as it stands, unless it is suppressed.
func (c *Incident) decision(learned bool) *Decision {
	if c.suppressed {
		return nil
	}
	evidence := slices.Clone(c.evidence)
	slices.SortStableFunc(evidence, func(a, b test.Finding) int { return cmp.Compare(b.Ratio(), a.Ratio()) })
	kind := c.change.kind
	if kind == test.Jump {
		kind = test.Shift
	}
	return &Decision{
		Open: c.phase == open, Learned: learned, Kind: kind, Severity: c.severity, Cause: c.cause,
		Onset: c.change.onset, From: c.change.from, To: c.change.to, Evidence: evidence, Departure: c.tier == expect.Residual,
	}
}

func (c *Incident) closing(why Closure) *Decision {
	d := c.decision(true)
	if d != nil {
		d.Closed = why
	}
	return d
}

// Code stores or restores c.
func (c *Incident) Code(k *codec.Coder) {
	k.Index((*int)(&c.phase), int(phases))
	k.Index((*int)(&c.tier), int(expect.Tiers))
	c.change.code(k)
	codec.String(k, &c.severity)
	codec.String(k, &c.cause)
	codec.List(k, &c.evidence, func(f *test.Finding) {
		codec.String(k, &f.Detector)
		k.Float(&f.Statistic, &f.Threshold)
	})
	k.Bool(&c.suppressed)
	k.Int(&c.wait, &c.age, &c.quiet, &c.returned)
	k.Int64(&c.since)
	k.Float(&c.weight)
}
