package interpret

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

// The detectors of this step, as the config and an alert's evidence name them.
const (
	LengthName = "state_length"     // a pump is off, or on, for clearly too long
	LevelName  = "unexpected_value" // a reading that the other detectors do not see is one that its kind of signal does not have
)

// calmReadings is how many usual readings in a row end an incident about unexpected ones.
const calmReadings = 3

// Trouble is what one reading shows. The zero value shows nothing either way.
type Trouble struct {
	Detector string // empty if nothing is wrong
	Usual    bool   // the reading is one that the series should have
	Learned  bool   // it was not, but is from now on
	// Dropout says that the trouble was in the earlier reading at Onset, and that From and To are totals and not rates.
	Dropout bool
	Onset   int64
	// From and To are the usual and the present length in seconds, or the expected and the present value.
	From, To             float64
	Statistic, Threshold float64

	state  int
	raised bool // the lower state is not at zero, so that "off" is the wrong word for it
}

// StateName names the state that has lasted too long.
func (t *Trouble) StateName() string {
	if t.raised {
		return [...]string{off: "low", on: "high"}[t.state]
	}
	return [...]string{off: "off", on: "on"}[t.state]
}

func departure(s *step, expected, statistic, threshold float64, state int) Trouble {
	return Trouble{Detector: LevelName, Onset: s.time, From: expected, To: s.value, Statistic: statistic, Threshold: threshold, state: state}
}

// An Incident is trouble that has been announced. It is kept apart from the
// Interpreter, since what that has learned can be taken back and an alert cannot.
type Incident struct {
	Trouble
	calm int
}

// Over takes what a later reading shows, and reports whether that ends the incident.
func (c *Incident) Over(t *Trouble) bool {
	switch {
	case t.Detector == "" && !t.Usual:
		return false
	case c.Detector == LengthName:
		return t.state != c.state
	case t.Detector == LevelName:
		c.calm = 0
		return t.Learned
	case t.state == c.state: // only the state in which it began can show that it is over
		c.calm++
	}
	return c.calm >= calmReadings
}

// Code stores or restores c.
func (c *Incident) Code(k *codec.Coder) {
	codec.String(k, &c.Detector)
	k.Int64(&c.Onset)
	k.Float(&c.From, &c.To, &c.Statistic, &c.Threshold)
	k.Bool(&c.raised, &c.Dropout)
	k.Index(&c.state, on+1)
	k.Int(&c.calm)
}
