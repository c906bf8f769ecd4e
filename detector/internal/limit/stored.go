package limit

import (
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// Code stores or restores the limits of a series, apart from their rules: its Watch,
// which is nil if it has nothing to follow, and the conditions that it is the variable of.
//
// The first layout had no version, and began with whether its one incident was
// open, as 0 or 1. Code reports whether the layout is a later one.
func Code(c *codec.Coder, watch **Watch, histories *[]*ConditionHistory) bool {
	version := c.Section("limits", 2)
	if version < 2 {
		readFirstLayout(c, watch, version == 1)
		return false
	}
	present := *watch != nil
	if c.Bool(&present); present {
		if *watch == nil {
			*watch = NewWatch(Rules{})
		}
		(*watch).code(c)
	} else if *watch != nil {
		(*watch).first = math.MinInt64 // the series is older than its limits
	}
	codec.List(c, histories, func(h **ConditionHistory) {
		if c.Reading() {
			*h = new(ConditionHistory)
		}
		(*h).code(c)
	})
	return true
}

func readFirstLayout(c *codec.Coder, watch **Watch, open bool) {
	a := alarm{active: true, beyond: true}
	c.Int64(&a.since)
	c.Float(&a.limit)
	c.Int(&a.wellInside, &a.justInside)
	if *watch == nil && !open {
		return
	} else if *watch == nil {
		*watch = NewWatch(Rules{})
	}
	w := *watch
	if w.first = math.MinInt64; !open {
		return
	}
	a.from, a.name = a.since, High
	for _, b := range []bound{{SensorRange, a.limit, true}, {SensorRange, a.limit, false}, {High, a.limit, false}, {Low, a.limit, true}} {
		if w.Rules.has(Critical, b) {
			a.bound = b
		}
	}
	w.levels = levels{alarms: [levelCount]alarm{a, a}, open: true, level: Critical, onset: a.since, value: a.limit}
}

func (w *Watch) code(c *codec.Coder) {
	c.Int64(&w.first, &w.firstArrival, &w.latest, &w.lastBeyond)
	c.Int(&w.serial)
	w.levels.code(c)
	w.rate.code(c)
	for _, r := range []*record{&w.records[Warning], &w.records[Critical], &w.rateRecord} {
		r.reported.code(c)
		r.short.code(c)
	}
	codec.List(c, &w.queue, func(q *queued) {
		c.Int64(&q.Time, &q.Arrived, &q.Cadence)
		c.Float(&q.Value, &q.Movement)
		codec.String(c, &q.Source)
		status := int(q.status)
		c.Int(&status, &q.count)
		q.status = admit.Status(status)
	})
	present := w.late != nil
	if c.Bool(&present); present {
		if c.Reading() {
			w.late = new(late)
		}
		w.late.code(c)
	}
}

func (b *bound) code(c *codec.Coder) {
	codec.String(c, &b.name)
	c.Float(&b.limit)
	c.Bool(&b.lower)
}

func (l *Level) code(c *codec.Coder) { c.Index((*int)(l), int(levelCount)) }

func (l *levels) code(c *codec.Coder) {
	for i := range l.alarms {
		a := &l.alarms[i]
		a.code(c)
		c.Bool(&a.beyond, &a.active)
		c.Int64(&a.since, &a.from)
		c.Int(&a.wellInside, &a.justInside)
	}
	c.Bool(&l.open, &l.moved)
	l.level.code(c)
	c.Int64(&l.onset)
	c.Float(&l.value)
}

func (p *point) code(c *codec.Coder) {
	c.Int64(&p.time)
	c.Float(&p.value)
}

func (w *window) code(c *codec.Coder) {
	codec.List(c, (*[]point)(w), func(p *point) { p.code(c) })
}

func (s *rate) code(c *codec.Coder) {
	s.window.code(c)
	c.Bool(&s.beyond, &s.open)
	s.change.from.code(c)
	s.change.to.code(c)
	c.Float(&s.change.allowed)
	c.Int(&s.inside)
}

func (s *span) code(c *codec.Coder) {
	c.Int64(&s.first, &s.last)
	c.Check(s.first <= s.last, "a span of time ends before it begins")
}

func (all *spans) code(c *codec.Coder) {
	codec.List(c, (*[]span)(all), func(s *span) { s.code(c) })
}

func (l *late) code(c *codec.Coder) {
	c.Int64(&l.previous, &l.gap, &l.start, &l.startArrived)
	c.Int((*int)(&l.previousLevel), &l.idle)
	l.inside.code(c)
	l.levels.code(c)
	l.rate.code(c)
	l.window.code(c)
}

func (s *stretch) code(c *codec.Coder) {
	if c.Bool(&s.open); !s.open {
		return
	}
	for _, one := range []*span{&s.span, &s.edges, &s.runs[Warning], &s.runs[Critical]} {
		one.code(c)
	}
	s.bound.code(c)
	s.outer.code(c)
	s.level.code(c)
	c.Float(&s.value)
	c.Int64(&s.within, &s.after)
	codec.String(c, &s.source)
	codec.String(c, &s.key)
	c.Bool(&s.unconfirmed, &s.held)
	c.Int(&s.clear, &s.inOrder, &s.others)
}

func (h *ConditionHistory) code(c *codec.Coder) {
	codec.String(c, &h.Condition.Variable)
	c.Float(&h.Condition.Above, &h.Condition.Below)
	codec.List(c, &h.periods, func(p *period) {
		p.code(c)
		c.Index((*int)(&p.state), int(states))
	})
	c.Int64(&h.step)
	c.Bool(&h.regular)
	c.Int(&h.inOrder)
}
