package detector

import (
	"cmp"
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
)

const (
	holdStrength = 0.7 // a channel above this part of its threshold keeps an incident open
	calmPoints   = 3   // this many readings in a row show that something is over
	learnPoints  = 48  // this many at a new level make it the normal one
)

type phase int

const (
	calm    phase = iota
	pending       // a threshold was crossed, and the next few readings will show the shape of the change
	open
	phases
)

// incident is the decision step: it gathers the channels' evidence into at most one incident at a time.
type incident struct {
	phase    phase
	change   change
	tier     int // the slowest of the channels that raised it
	severity Severity
	cause    Cause
	evidence []Finding
	// shadowed is set when the operator's limits had already raised the same trouble.
	shadowed bool
	wait     int // readings until a pending incident opens
	age      int // readings since the first crossing
	since    int64
	quiet    int // readings since a channel was last near its threshold
	returned int // readings for which the level has been back where it was
	weight   float64
}

func (in *incident) decide(s *series, now int64, out *Output) {
	// Something sudden is news even during a slow change, unless it is that change's end.
	if in.phase == open && in.tier != int(fast) && !in.change.undone(s) && strongest(s, fast) != nil {
		in.end(s, now, true, out)
	}
	if in.phase == calm {
		lead := strongest(s, slow)
		if lead == nil {
			return
		}
		in.begin(s, lead, now)
	}
	if in.age++; in.tier == int(fast) && in.age <= leastWindow {
		s.station.upset = now + s.signal.Cadence()
	}
	critical := in.gather(s)
	if in.phase == pending {
		if critical {
			in.severity = Critical
		}
		if in.wait--; in.wait < 0 {
			in.raise(s, now, out)
		}
		return
	}
	if in.change.refine(s, in.age); critical && in.severity != Critical {
		in.severity = Critical
		in.announce(s, now, false, out)
	} else if over, learned := in.over(s, now); over {
		in.end(s, now, learned, out)
	}
}

// strongest returns the channel that is furthest over its threshold, if any up to the given tier is.
func strongest(s *series, slowest condition.Tier) (lead *channel) {
	for i := range s.channels {
		if c := &s.channels[i]; c.above && c.muted == 0 && c.tier <= slowest && (lead == nil || c.standing() > lead.standing()) {
			lead = c
		}
	}
	return lead
}

func (in *incident) begin(s *series, lead *channel, now int64) {
	*in = incident{phase: pending, tier: int(lead.tier), severity: Warning, since: now, change: change{kind: lead.kind, span: lead.span, lag: lead.lag}}
	if lead.kind == KindOutlier {
		// A spike, a step and a burst of noise all start alike. Where readings are rare, one more must do.
		in.wait = 3 - lead.lag
		if s.signal.Cadence() > 2*condition.Hour {
			in.wait = 1 - lead.lag
		}
	}
}

// gather adds the channels over their thresholds to the evidence, and reports whether one is critical.
func (in *incident) gather(s *series) (critical bool) {
	for i := range s.channels {
		c := &s.channels[i]
		if !c.above || c.muted > 0 {
			continue
		}
		critical = critical || c.critical() && int(c.tier) <= in.tier
		finding := c.finding()
		at := slices.IndexFunc(in.evidence, func(f Finding) bool { return f.Detector == c.name })
		if at < 0 {
			in.evidence = append(in.evidence, finding)
		} else if finding.strength() > in.evidence[at].strength() {
			in.evidence[at] = finding
		}
	}
	return critical
}

func (f Finding) strength() float64 { return f.Statistic / f.Threshold }

func (in *incident) raise(s *series, now int64, out *Output) {
	in.phase, in.shadowed = open, s.limits.open
	in.change.describe(s, condition.Tier(in.tier), in.age)
	in.cause = s.station.cause(s, in, now)
	if !in.shadowed {
		in.weight = s.ledger.charge(s.budget())
	}
	in.announce(s, now, false, out)
}

// over reports whether the series has recovered, or has stayed as it is for long enough to be the new normal.
func (in *incident) over(s *series, now int64) (over, learned bool) {
	in.quiet++
	for i := range s.channels {
		if c := &s.channels[i]; int(c.tier) <= in.tier && c.muted == 0 && c.strength() >= holdStrength {
			in.quiet = 0
		}
	}
	if in.returned++; !in.change.undone(s) {
		in.returned = 0
	}
	// Long enough is half a day of frequent readings, or a dozen rare ones.
	cadence := float64(s.signal.Cadence())
	enough := max(learnPoints*cadence, 6*float64(condition.Hour))
	if cadence > float64(condition.Hour) {
		enough = max(learnPoints*float64(condition.Hour), 12*cadence)
	}
	elapsed, step := float64(now-in.since), float64(s.signal.Tracks[in.tier].Step)
	back, still := in.returned >= calmPoints, in.quiet >= calmPoints
	switch kind := in.change.kind; {
	case kind == KindFlatline:
		over = in.returned > 0
	case kind == KindVariance && in.tier == int(fast):
		over = in.returned >= 4*calmPoints // noise has lulls
	case kind == KindVariance || kind == KindOutlier:
		over = still
	case back && (in.tier == int(fast) || in.quiet > 0 || in.returned > 8):
		over = true
	case kind == KindTrend && float64(now-in.change.advanced) < 8*step && elapsed < condition.Window*step:
		return false, false // still on its way
	case still && (in.tier != int(fast) || elapsed >= enough):
		return true, true
	}
	if over {
		return true, false
	}
	return elapsed >= max(6*enough, 16*step), true
}

// end closes the incident, and mutes the channels whose windows still hold it.
func (in *incident) end(s *series, now int64, learned bool, out *Output) {
	in.phase = calm
	in.announce(s, now, learned, out)
	for i := range s.channels {
		c := &s.channels[i]
		step := s.signal.Tracks[c.tier].Step
		switch {
		case c.kind == KindOutlier, c.tier == fast && in.tier != int(fast) && learned:
		case c.kind == KindFlatline:
			c.muted = 1
		case c.tier == fast && (in.change.kind != KindOutlier || c.strength() >= holdStrength):
			c.muted = c.span
		case c.tier != fast && (learned || now-in.change.onset > 4*step) && in.change.kind != KindOutlier:
			c.muted = c.span
		}
	}
}

// abandon ends any incident, because the series is starting afresh.
func (in *incident) abandon(s *series, now int64, out *Output) {
	if in.phase == open {
		in.phase = calm
		in.announce(s, now, true, out)
	}
	*in = incident{}
}

func (in *incident) announce(s *series, now int64, learned bool, out *Output) {
	if in.shadowed {
		return
	}
	d := s.decision(TopicBehaviour, now, in.change.onset)
	d.Active, d.Learned, d.Kind, d.Severity, d.Cause = in.phase == open, learned, in.change.kind, in.severity, in.cause
	d.From, d.To, d.Evidence = in.change.from, in.change.to, slices.Clone(in.evidence)
	slices.SortStableFunc(d.Evidence, func(a, b Finding) int { return cmp.Compare(b.strength(), a.strength()) })
	out.Decisions = append(out.Decisions, d)
}

func (in *incident) code(c *codec.Coder) {
	c.Index((*int)(&in.phase), int(phases))
	c.Index(&in.tier, int(condition.Tiers))
	in.change.code(c)
	codec.String(c, &in.severity)
	codec.String(c, &in.cause)
	codec.List(c, &in.evidence, func(f *Finding) {
		codec.String(c, &f.Detector)
		c.Float(&f.Statistic, &f.Threshold)
	})
	c.Bool(&in.shadowed)
	c.Int(&in.wait, &in.age, &in.quiet, &in.returned)
	c.Int64(&in.since)
	c.Float(&in.weight)
}
