package detector

import (
	"strings"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// readingsInNewUnit is how many readings settle a change of unit.
const readingsInNewUnit = 24

// unit follows the unit that a series' readings declare.
type unit struct {
	name     string
	previous string
	onset    int64
	settling int // readings to go; positive while the incident is open
}

// observe reports whether the unit changed, in which case nothing learned of the series still holds.
func (u *unit) observe(s *series, now int64, name string, out *Output) (changed bool) {
	wasOpen := u.settling > 0
	if name != "" && name != u.name {
		if changed = u.name != "" && !strings.EqualFold(name, u.name); changed {
			u.previous, u.settling = u.name, readingsInNewUnit+1
		}
		u.name = name
	}
	u.settling = max(u.settling-1, 0)
	if open := u.settling > 0; open != wasOpen {
		if open {
			u.onset = now
		}
		decision := s.decision(TopicUnit, now, u.onset)
		decision.Active, decision.Learned, decision.Detail = open, !open, u.previous
		decision.Kind, decision.Severity, decision.Cause = KindRange, Warning, CauseSensor
		out.Decisions = append(out.Decisions, decision)
	}
	return changed
}

func (u *unit) code(c *codec.Coder) {
	if codec.String(c, &u.name); c.Reading() {
		u.name = shared(u.name)
	}
	codec.String(c, &u.previous)
	c.Int64(&u.onset)
	c.Int(&u.settling)
}
