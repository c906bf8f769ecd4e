package admit

import (
	"strings"
	"unique"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// readingsInNewUnit is how many readings settle a change of unit.
const readingsInNewUnit = 24

// A UnitChange opens or ends the incident for a change of unit.
type UnitChange struct {
	Open     bool
	Onset    int64
	Previous string // the unit before
}

// unit follows the unit that a series' readings declare.
type unit struct {
	name     string
	previous string
	onset    int64
	settling int // readings to go; positive while the incident is open
}

func (u *unit) observe(now int64, name string) (changed bool, incident *UnitChange) {
	wasOpen := u.settling > 0
	if name != "" && name != u.name {
		if changed = u.name != "" && !strings.EqualFold(name, u.name); changed {
			u.previous, u.settling = u.name, readingsInNewUnit+1
		}
		u.name = name
	}
	u.settling = max(u.settling-1, 0)
	open := u.settling > 0
	if open == wasOpen {
		return changed, nil
	}
	if open {
		u.onset = now
	}
	return changed, &UnitChange{Open: open, Onset: u.onset, Previous: u.previous}
}

func (u *unit) code(c *codec.Coder) {
	if codec.String(c, &u.name); c.Reading() {
		u.name = unique.Make(u.name).Value() // many series have it, so comparing with one copy seldom misses the cache
	}
	codec.String(c, &u.previous)
	c.Int64(&u.onset)
	c.Int(&u.settling)
}
