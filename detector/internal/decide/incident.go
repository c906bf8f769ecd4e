package decide

import (
	"cmp"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

const (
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
	odds       float64 // the highest log odds of a fault among its findings

	earlier earlier // outlives the incident
}

// Decide takes the results for the series' next reading.
func (c *Incident) Decide(in *Input) (r Result) {
	if flat := stuck(in); flat >= 0 && (!c.Stuck() || c.suppressed) {
		return c.becomeStuck(in, flat)
	}
	if c.phase == closed {
		lead := strongest(in)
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
	} else if reworded := c.follow(in); reworded || critical && c.severity != Critical {
		if critical {
			c.severity = Critical
		}
		r.Decision = c.decision(false)
	} else if kind := c.change.kind; (kind == test.Shift || kind == test.Jump || kind == test.Trend) && c.change.jumpedBack(in) {
		r = c.repaired(in)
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
	*c = Incident{earlier: earlier{from: c.earlier.from, size: c.earlier.size, until: c.earlier.until}}
	return ending
}

// Active reports whether an incident is open, or about to be.
func (c *Incident) Active() bool { return c.phase != closed }

// Lasting reports whether an incident is active about something that the present readings still show.
func (c *Incident) Lasting() bool { return c.Active() && c.change.form != Recurring }

// Faulty reports whether the present readings are those of a sensor that an open incident takes to be wrong.
func (c *Incident) Faulty() bool {
	return c.phase == open && c.cause == Sensor && c.change.kind != test.Outlier && c.returned == 0
}

// LearningWeight returns how much the series' peaks should count towards its thresholds, if an incident is open.
func (c *Incident) LearningWeight() (weight float64, isOpen bool) {
	return c.weight * incidentWeight, c.phase == open && c.Lasting()
}

// gather adds the detectors over their thresholds to the evidence, and reports whether one is critical.
func (c *Incident) gather(results test.Results) (critical bool) {
	for i := range results {
		d := &results[i]
		if !d.Above() || d.Muted() {
			continue
		}
		critical = critical || d.Critical() && d.Tier <= c.tier
		if !d.WatchesRange() { // which says nothing of the shape
			c.odds = max(c.odds, d.LogOdds())
		}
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
		Onset: c.change.onset, From: c.change.from, To: c.change.to, Evidence: evidence, Form: c.change.form,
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
	if k.Reading() && c.tier == expect.Residual {
		c.change.form = Departure
	}
}

// CodeDetails stores or restores what the first releases did not store.
func (c *Incident) CodeDetails(k *codec.Coder) {
	codec.String(k, &c.change.form)
	k.Float(&c.odds)
	c.earlier.code(k)
}
