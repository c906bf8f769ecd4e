package detector

import (
	"math"
	"time"
	"unique"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/condition"
	"github.com/gaugewatch/gaugewatch/detector/internal/outlier"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

// series watches one variable at one station. Each reading is admitted,
// conditioned, measured by the channels, graded and decided on.
type series struct {
	station     *Station
	variable    string
	settings    Settings
	outlierMaps *maps.Model

	// With signal, what the series has learned, and a leap in time can take back.
	times    timeline
	value    float64 // of the latest reading
	channels []channel
	// beforeLeap is all of that as it was before the latest reading, if that leapt far ahead.
	beforeLeap []byte
	leapFrom   int64

	unit     unit
	missing  missing
	limits   limits
	grader   grader
	habits   outlier.Habits
	incident incident
	ledger   ledger
	stir     stir

	signal condition.Signal // last, so that the rest can be fetched together
}

func newSeries(station *Station, variable string) *series {
	s := &series{station: station, variable: shared(variable), settings: station.settings(variable)}
	s.outlierMaps = s.settings.model(maps.Outlier, s.settings.outlierWindow())
	s.channels = make([]channel, 0, usualChannels)
	total := 0.0
	for i := range catalogue {
		if d := &catalogue[i]; s.settings.enables(d.name, !d.optional) {
			s.channels = append(s.channels, channel{design: d, test: d.build(&s.settings)})
			total += d.share
		}
	}
	for i := range s.channels {
		c := &s.channels[i]
		c.share = spend * c.design.share / total / float64(c.sides())
	}
	return s
}

// usualChannels is how many of the catalogue's tests run by default.
const usualChannels = 16

// shared returns a copy of a name that many series have. Comparing with it then seldom misses the cache.
func shared(name string) string { return unique.Make(name).Value() }

// spend is what the channels' shares add up to. It is over 1 because they often cross together, for one alert.
const spend = 1.5

func (s *series) name() string { return s.station.name + "/" + s.variable }

func (s *series) observe(r Reading, out *Output) Admission {
	now := r.Time.UnixMicro()
	if !s.times.empty() && now <= s.times.latest() && !s.retractLeap(now, out) {
		return s.refuse(now, r.Value)
	}
	leapt := s.noteLeap(now, out)
	s.times.add(now)
	if math.Abs(r.Value) > largestValue {
		r.Value = math.NaN()
	}
	s.value = r.Value
	if r.Maintenance {
		s.maintain(now, out)
		return Accepted
	}
	if s.unit.observe(s, now, r.Unit, out) {
		s.forget(now, out)
	}
	s.missing.observe(s, now, math.IsNaN(r.Value), out)
	if math.IsNaN(r.Value) {
		s.grader.unusable(s, now, Missing, testGap, out)
		return Accepted
	}
	s.limits.observe(s, now, r.Value, out)
	if _, impossible := s.settings.SensorRange.crossed(r.Value); impossible {
		s.grader.unusable(s, now, Fail, testGrossRange, out)
		return Accepted
	}
	s.measure(now, r.Value, out)
	if !leapt {
		s.incident.decide(s, now, out)
		s.station.together.observe(s, now, out)
	}
	s.grader.grade(s, now, out)
	return Accepted
}

// largestValue keeps sums of squares finite, and the cycle within float32.
const largestValue = 1e30

// measure conditions a reading, and runs the channels whose tracks it advanced.
func (s *series) measure(now int64, value float64, out *Output) {
	if restarted := s.signal.Add(now, value); restarted != [condition.Tiers]bool{} {
		s.grader.finish(s, out)
		s.restartChannels(restarted)
	}
	track := &s.signal.Tracks[fast]
	if !track.Fresh {
		return
	}
	s.prefetchTests()
	s.habits.Learn(track.At(0).Level-track.At(1).Level, track.Floor)
	s.ledger.watch(track, s.budget())
	interval, weight := s.budget()*s.ledger.caution(), s.station.learningWeight(s, now)
	stretches := s.stretches()
	for i := range s.channels {
		c := &s.channels[i]
		if !s.signal.Tracks[c.tier].Fresh {
			continue
		}
		c.observe(&s.signal, interval*stretches[c.tier], weight)
		above := c.strength() >= 1
		if above && !c.above {
			out.Findings = append(out.Findings, c.finding())
		}
		c.above = above
	}
	s.stir.observe(s, now)
}

func (s *series) restartChannels(tiers [condition.Tiers]bool) {
	for i := range s.channels {
		if c := &s.channels[i]; tiers[c.tier] {
			*c = channel{design: c.design, share: c.share, test: c.build(&s.settings)}
		}
	}
}

// forget drops everything learned from the series' values.
func (s *series) forget(now int64, out *Output) {
	s.grader.finish(s, out)
	s.incident.abandon(s, now, out)
	s.signal, s.habits = condition.Signal{}, outlier.Habits{}
	s.restartChannels([condition.Tiers]bool{true, true, true})
}

// budget returns the false-alert interval in microseconds.
func (s *series) budget() float64 {
	if s.settings.FalseAlertInterval > 0 {
		return max(float64(s.settings.FalseAlertInterval.Microseconds()), 1)
	}
	return defaultBudget(s.signal.Cadence())
}

// stretches returns, for each tier, a factor on the budget's interval. The priors
// suit the default budget. Far beyond it lie events, and for the slow tests
// seasons, of which ordinary peaks know nothing.
func (s *series) stretches() [condition.Tiers]float64 {
	beyond := min(s.budget()/defaultBudget(s.signal.Cadence()), 12)
	if beyond <= 1 {
		return [...]float64{1, 1, 1}
	}
	return [...]float64{math.Cbrt(beyond), math.Sqrt(beyond), beyond}
}

func defaultBudget(cadence int64) float64 {
	return max(30*float64(condition.Day), 365*float64(cadence))
}

// refuse says why a reading that is not after the latest one is not used.
func (s *series) refuse(at int64, value float64) Admission {
	if !s.times.holds(at) {
		s.beforeLeap = nil // readings just before the leap vouch for it
		return Late
	}
	first, known := s.value, at == s.times.latest()
	track := &s.signal.Tracks[fast]
	for back := 0; !known && back < min(track.Count, condition.Window); back++ {
		first, known = track.At(back).Value, track.At(back).Time == at
	}
	if known && first != value && (!math.IsNaN(first) || !math.IsNaN(value)) {
		return Conflict
	}
	return Duplicate
}

// decision starts a decision about this series.
func (s *series) decision(topic Topic, now, onset int64) Decision {
	return Decision{
		Topic: topic, Station: s.station.name, Variable: s.variable, Series: []string{s.name()},
		Time: timeAt(now), Onset: timeAt(min(onset, now)), Unit: s.unit.name,
	}
}

func timeAt(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

// durationOf saturates, since a budget of 365 annual readings is more than a Duration holds.
func durationOf(micros float64) time.Duration {
	if micros >= math.MaxInt64/1000 {
		return math.MaxInt64
	}
	return time.Duration(micros) * time.Microsecond
}

// learningPoints is how many readings give the fast tests a first tail of their own.
const learningPoints = 14 * 24

func (s *series) status() SeriesStatus {
	status := SeriesStatus{
		Variable: s.variable, Unit: s.unit.name, Value: s.value,
		Cadence: durationOf(float64(s.signal.Cadence())), Budget: durationOf(s.budget()),
		Watched: durationOf(float64(s.ledger.watched)), Alerts: s.ledger.alerts,
	}
	if !s.times.empty() {
		status.Time = timeAt(s.times.latest())
	}
	if s.signal.Cadence() > 9*condition.Hour { // a year's wait for each cycle would be too long to call it learning
		status.Learning = s.signal.Tracks[fast].Count < min(learningPoints, int(30*condition.Year/s.signal.Cadence())+20)
	} else {
		status.Learning = s.signal.Tracks[fast].Count < learningPoints || s.signal.Tracks[slow].Count < condition.Window
	}
	return status
}

func (s *series) code(c *codec.Coder) {
	c.Section("series", 1)
	s.unit.code(c)
	s.missing.code(c)
	s.limits.code(c)
	s.grader.code(c)
	s.habits.Code(c)
	s.incident.code(c)
	s.ledger.code(c)
	s.stir.code(c)
	c.Bytes(&s.beforeLeap)
	c.Int64(&s.leapFrom)
	s.codeLearned(c)
}

func (s *series) codeLearned(c *codec.Coder) {
	s.times.code(c)
	c.Float(&s.value)
	s.signal.Code(c)
	// Channels are stored by name, so that the settings and the catalogue may change in between.
	for i := range c.Len(len(s.channels)) {
		var stored design
		var match *channel
		if !c.Reading() {
			match, stored = &s.channels[i], *s.channels[i].design
		}
		tier := int(stored.tier)
		codec.String(c, &stored.name)
		c.Int(&tier, &stored.span)
		for j := 0; match == nil && j < len(s.channels); j++ {
			if one := &s.channels[j]; one.name == stored.name && int(one.tier) == tier && one.span == stored.span {
				match = one
			}
		}
		if match == nil {
			c.Nested(nil)
		} else {
			c.Nested(match.code)
		}
	}
}
