package engine

import (
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

const (
	// ClockTolerance is the largest step of a host's clock, and the largest difference between two, that is let pass.
	ClockTolerance = 10 * time.Second
	// stepShownFor is how long the incident about a step stays open, in microseconds.
	stepShownFor = 10 * oneMinute
)

// Clocks compares the clock of the daemon's host with the stream's, by which arrivals and silence go.
type Clocks struct {
	// StreamAhead is how far the stream's clock is ahead of the host's.
	StreamAhead time.Duration
	// HostStep is how far the host's clock has just stepped forward, or zero.
	// WhileDown says that it did so before the start, and by at least that much.
	HostStep  time.Duration
	WhileDown bool
}

// hostClocks is the latest Clocks, and whether a wrong one is why stations' clocks seem wrong.
type hostClocks struct {
	Clocks
	explaining bool
}

// A clockStep is the latest step of the host's or the stream's clock. It is stored with the network, in microseconds.
type clockStep struct {
	Finding detector.Finding `json:"finding"`
	At      int64            `json:"at"`
	Shifted int64            `json:"shifted"` // by all the stream's steps that came close together
	// Untold is set until Tick has seen it. If it then opens the incident, that stays open until ShownUntil.
	Untold     bool  `json:"untold,omitempty"`
	ShownUntil int64 `json:"shown_until,omitempty"`
}

// CompareClocks gives the next Tick what it needs to name a wrong clock. now is by the stream's.
func (e *Engine) CompareClocks(c Clocks, now time.Time) {
	if e.clocks.Clocks = c; c.HostStep == 0 {
		return
	}
	name := "host_step"
	if c.WhileDown {
		name = "host_step_while_down"
	}
	e.noteClockStep(now.UnixMicro()).Finding = clockFinding(name, c.HostStep)
}

func clockFinding(name string, amount time.Duration) detector.Finding {
	return detector.Finding{Detector: name, Statistic: amount.Seconds(), Threshold: math.Copysign(ClockTolerance.Seconds(), amount.Seconds())}
}

func (e *Engine) noteClockStep(now int64) *clockStep {
	n := &e.network
	if n.Step == nil || now-n.Step.At > oneDay {
		n.Step = new(clockStep)
	}
	n.Step.At, n.Step.Untold = now, true
	e.markUrgent(&n.entity)
	return n.Step
}

// ShiftArrivals follows a step of the stream's clock, so that every silence stays as long as it was. Call it
// before the first batch that was stored after the step, and before CompareClocks. No time is left after now,
// so a step of zero serves when the present was misjudged. It makes the next Snapshots hold every station.
func (e *Engine) ShiftArrivals(step time.Duration, now time.Time) {
	by, limit := step.Microseconds(), now.UnixMicro()
	shift := func(times ...*int64) (changed bool) {
		for _, t := range times {
			if shifted := min(*t+by, limit); *t != 0 && *t != shifted {
				*t, changed = shifted, true
			}
		}
		return changed
	}
	for i, st := range e.stations {
		e.due[i] = math.MinInt64
		for _, s := range st.series {
			if a := &s.arrivals; shift(&a.stored, &a.graceFrom, &a.dropped) {
				e.markUrgent(&st.entity)
			}
			if d := s.arrivals.dating; d != nil && by != 0 {
				shift(&d.last.stored, &d.heard, &d.wrongSince)
				d.shift(by)
				e.markUrgent(&st.entity)
			}
		}
	}
	for _, w := range e.models.all {
		shift(&w.Stored)
		e.markUrgent(&w.entity)
	}
	e.network.shift(shift, by)
	if e.markUrgent(&e.network.entity); by != 0 {
		noted := e.noteClockStep(limit)
		noted.Finding, noted.Shifted = clockFinding("stream_step", step), noted.Shifted+by
	}
}

// shift drops the evidence that was gathered by the former clock, and a verdict that the step has undone.
func (d *dating) shift(by int64) {
	d.ahead, d.run = 0, oldRun{}
	if sameOffset(d.wrongLag, -by) {
		d.wrongLag = 0
	}
	d.rightBelow += by
}

func (n *networkState) shift(shift func(...*int64) bool, by int64) {
	shift(&n.Latest, &n.Since, &n.Resumed)
	for likeness := range n.AlikeUntil {
		n.AlikeUntil[likeness] += by
	}
	for _, s := range n.Senders {
		shift(&s.Since, &s.Last)
		for _, c := range s.Series {
			shift(&c.Since, &c.Last)
		}
	}
	if n.Refused != nil {
		shift(&n.Refused.Since, &n.Refused.Last)
	}
	if n.Step != nil {
		n.Step.At, n.Step.ShownUntil = n.Step.At+by, n.Step.ShownUntil+by
	}
}

// sameOffset allows for a step whose size is only known in part.
func sameOffset(a, b int64) bool {
	return (a < 0) == (b < 0) && abs(a) <= 2*abs(b) && abs(b) <= 2*abs(a)
}

// hostClockExplains reports whether readings that began to lag at some time do so because the stream's clock is wrong.
func (e *Engine) hostClockExplains(lag, since int64) bool {
	step := e.network.Step
	afterStep := step != nil && since >= step.At-oneMinute && since-step.At < oneDay
	return sameOffset(lag, e.clocks.StreamAhead.Microseconds()) || afterStep && sameOffset(lag, step.Shifted)
}

// surveyHostClock keeps one incident open while the clocks differ, for a while after a step, and while readings show its effect.
func (e *Engine) surveyHostClock(events []alerts.Event, now int64) []alerts.Event {
	n, c := &e.network, &e.clocks
	open := openEvent(&n.incidents, alerts.TopicHostClock) != nil
	differ := c.StreamAhead.Abs() > ClockTolerance || open && c.StreamAhead.Abs() > ClockTolerance/2
	cause, onset, shown := clockFinding("stream_offset", c.StreamAhead), now, false
	if step := n.Step; step != nil {
		// A step of the stream's clock alone is better told as the difference that it leaves.
		told := step.Untold && (!differ || step.Finding.Detector != "stream_step")
		if told && !open {
			step.ShownUntil = now + stepShownFor
		}
		if told || !differ {
			cause, onset = step.Finding, min(step.At, now)
		}
		e.survey.unsaved = e.survey.unsaved || step.Untold
		step.Untold, shown = false, now < step.ShownUntil
	}
	return appendIf(events)(n.incidents.Decide(detector.Decision{
		Active: differ || shown || c.explaining,
		Topic:  alerts.TopicHostClock, Kind: detector.KindStale, Severity: detector.Warning,
		Time: fromMicro(now), Onset: fromMicro(onset), Evidence: []detector.Finding{cause},
	}))
}
