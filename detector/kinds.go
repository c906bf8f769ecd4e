package detector

import (
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/detector/internal/admit"
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/decide"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/flag"
	"github.com/gaugewatch/gaugewatch/detector/internal/interpret"
	"github.com/gaugewatch/gaugewatch/detector/internal/qartod"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// This file serves the series whose readings are not a plain level, so that the detectors watch another quantity.

// A Signal is a kind of signal.
type Signal string

// The kinds of signal.
const (
	SignalAuto    Signal = "auto"    // only a setting: recognise the kind from the readings
	SignalLevel   Signal = "level"   // watched as it is sent
	SignalCounter Signal = "counter" // a running total that may wrap or be reset; its rate is watched
	SignalAngle   Signal = "angle"   // degrees, from 0 to 360 or from −180 to 180
	SignalState   Signal = "state"   // switches between off and on, as a pump's state or flow does
	SignalRain    Signal = "rain"    // amounts that are mostly zero, or a running total of them
)

// signals is in the order of [interpret.Kind].
var signals = [...]Signal{SignalAuto, SignalLevel, SignalCounter, SignalAngle, SignalState, SignalRain}

func (s Signal) kind() interpret.Kind { return interpret.Kind(max(slices.Index(signals[:], s), 0)) }

// interpretation is what a series has learned of its kind.
type interpretation struct {
	interpret.Interpreter
	sent *sentReadings // nil for a level, whose signal holds them
}

// sentReadings are a series' readings as they came, when its signal holds another quantity. They serve
// the limits, the order of readings and the plots, and become the signal if the series proves to be a level.
type sentReadings struct {
	signal expect.Signal
	flags  [expect.Window]qartod.Flag // of the latest ones that the detectors did not see, by their count
}

// asSent returns the signal of the readings themselves.
func (s *series) asSent() *expect.Signal {
	if sent := s.interpretation.sent; sent != nil {
		return &sent.signal
	}
	return &s.signal
}

// cadence returns the usual microseconds between readings, or 0 until it is known.
func (s *series) cadence() int64 { return s.asSent().Cadence() }

func (s *series) signalKind() Signal {
	if s.setting != interpret.Auto {
		return signals[s.setting]
	}
	return signals[s.interpretation.Kind()]
}

// interpret returns the quantity that the detectors should see for a reading, if there is one.
func (s *series) interpret(graded *flag.Input, place admit.Place, out *Output) (value float64, watched bool) {
	now, p := graded.Time, &s.interpretation
	r := p.Take(&interpret.Input{Time: now, Value: graded.Value, Cadence: s.cadence(), Budget: s.budget(), Setting: s.setting})
	if r.Changed {
		s.changeQuantity(now, out)
	}
	if p.sent == nil {
		return r.Value, true
	}
	if r.Trouble.Detector != "" && !s.runs(r.Trouble.Detector) {
		r.Trouble = interpret.Trouble{}
	}
	graded.Unwatched, graded.Counted = !r.Watched, p.Counts()
	if r.Trouble.Dropout {
		s.grader.Regrade(r.Trouble.Onset, admit.OutsideLimits)
	} else {
		graded.Unexpected = r.Trouble.Detector == interpret.LevelName
	}
	s.keepAsSent(graded)
	if place != admit.FarAhead { // which the next reading may yet take back
		s.decideState(now, &r.Trouble, out)
	}
	return r.Value, r.Watched
}

// runs reports whether the settings leave one of the interpreter's detectors in.
func (s *series) runs(detector string) bool {
	names := s.options.Names
	return names == nil || slices.Contains(names, detector) || slices.Contains(names, test.AllDefaults)
}

func (s *series) keepAsSent(graded *flag.Input) {
	sent := s.interpretation.sent
	if _, absurd := sent.signal.Excess(graded.Value); absurd {
		return
	}
	sent.signal.Zone = s.zone
	sent.signal.Add(graded.Time, graded.Value)
	if track := &sent.signal.Tracks[expect.Fast]; track.Fresh {
		s.spending.Watch(track, s.budget())
		sent.flags[track.Count%expect.Window], _ = graded.Unevaluated()
	}
}

// changeQuantity starts the detectors afresh. A series that is a level again keeps the expectation of its readings.
func (s *series) changeQuantity(now int64, out *Output) {
	s.finishGrades(out)
	s.abandonIncident(now, decide.Restarted, out)
	s.endStateIncident(now, true, ClosedRestarted, out)
	switch p := &s.interpretation; {
	case !p.Converts():
		s.signal, p.sent = *s.asSent(), nil
	case p.sent == nil:
		s.signal, p.sent = expect.Signal{}, &sentReadings{signal: s.signal}
		for i := range p.sent.flags {
			count := p.sent.signal.Tracks[expect.Fast].Count - i
			p.sent.flags[uint(count)%expect.Window] = s.grader.FlagOf(count)
		}
	default:
		s.signal = expect.Signal{}
	}
	s.restartDetectors()
	s.activity = test.RecentActivity{}
	// The slower detectors have yet to learn what is usual, and would find news in the past that their windows hold.
	for i, d := range s.detectors.Results() {
		if d.Tier != expect.Fast && s.signal.Tracks[d.Tier].Count > 0 {
			s.detectors.Mute([]test.Mute{{Detector: i, Points: d.Span}})
		}
	}
}

// decideState opens or ends the incident about what only the interpreter sees.
func (s *series) decideState(now int64, trouble *interpret.Trouble, out *Output) {
	if open := s.stateIncident; open != nil {
		if !s.runs(open.Detector) {
			s.endStateIncident(now, true, ClosedRestarted, out)
		} else if open.Over(trouble) {
			s.endStateIncident(now, trouble.Learned, "", out)
		}
		return
	}
	if trouble.Detector == "" || trouble.Learned || trouble.Detector == interpret.LevelName && s.limits.Breached(now) {
		return
	}
	s.stateIncident = &interpret.Incident{Trouble: *trouble}
	s.spending.Charge(s.budget(), 1)
	d := s.stateDecision(now)
	d.Active = true
	out.Decisions, out.Findings = append(out.Decisions, d), append(out.Findings, d.Evidence...)
}

func (s *series) endStateIncident(now int64, learned bool, why Closure, out *Output) {
	if s.stateIncident == nil {
		return
	}
	d := s.stateDecision(now)
	d.Learned, d.Closed, s.stateIncident = learned, why, nil
	out.Decisions = append(out.Decisions, d)
}

func (s *series) stateDecision(now int64) Decision {
	t := s.stateIncident
	d := s.decision(TopicState, now, t.Onset)
	d.Kind, d.Severity, d.From, d.To = KindOutlier, Warning, t.From, t.To
	d.Evidence = []Finding{{Detector: t.Detector, Statistic: t.Statistic, Threshold: t.Threshold}}
	if t.Detector == interpret.LengthName {
		d.Kind, d.Unit, d.Detail = KindFlatline, "s", t.StateName()
	} else if s.interpretation.Counts() && !t.Dropout {
		s.tellAsRate(&d)
	}
	return d
}

// tellInOwnTerms puts a decision about the watched quantity into the terms of its kind of signal.
func (s *series) tellInOwnTerms(d *Decision) {
	switch p := &s.interpretation; {
	case p.Counts():
		s.tellAsRate(d)
		if d.Kind == KindFlatline && d.To == 0 { // a counter that stands still is a flow of zero
			d.Kind, d.From = KindShift, p.LastRate()
		}
		if d.To == 0 {
			d.Cause = ""
		}
	case p.Kind() == interpret.Angle && d.Kind != KindVariance:
		d.Signal, d.From, d.To = SignalAngle, p.Wrap(d.From), p.Wrap(d.To)
	}
}

func (s *series) tellAsRate(d *Decision) {
	d.Signal, d.Unit = SignalCounter, strings.TrimSpace(d.Unit+" an hour")
}

func (p *interpretation) detach() {
	if p.Detach(); p.sent != nil {
		p.sent.signal.Detach()
	}
}

func (p *interpretation) code(c *codec.Coder) {
	p.Code(c)
	codec.Optional(c, &p.sent, func(sent *sentReadings, c *codec.Coder) {
		sent.signal.Code(c)
		for i := range sent.flags {
			flag := int(sent.flags[i])
			c.Index(&flag, int(qartod.Missing)+1)
			sent.flags[i] = qartod.Flag(flag)
		}
	})
	c.Check(p.Converts() == (p.sent != nil), "a series' kind does not match its readings")
}
