package detector

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
)

// GroupSettings say how a target-control group is watched.
type GroupSettings struct {
	Name              string
	Targets, Controls []string // series, as station/variable
	// Change is the relative change in the targets to detect. Zero means 0.1.
	Change float64
	// FalseAlertInterval is the budget. Zero means 30 days or 365 blocks, whichever is longer.
	FalseAlertInterval time.Duration
	// ReoptimizeEvery is in observation time. Zero chooses it from the cadence.
	ReoptimizeEvery time.Duration
}

// groupMostMembers bounds a group's memory and the work of one reoptimization.
const groupMostMembers = 32

func (s GroupSettings) check() error {
	members := slices.Concat(s.Targets, s.Controls)
	switch {
	case len(s.Targets) == 0:
		return fmt.Errorf("group %q has no targets; list at least one series, as station/variable", s.Name)
	case len(members) > groupMostMembers:
		return fmt.Errorf("group %q has %d members and the most is %d; split it, or keep the best ones", s.Name, len(members), groupMostMembers)
	case !(s.Change >= 0) || math.IsInf(s.Change, 0):
		return fmt.Errorf("group %q has a change of %v; give a positive fraction, such as 0.1 for 10%%", s.Name, s.Change)
	case s.FalseAlertInterval < 0 || s.ReoptimizeEvery < 0:
		return fmt.Errorf("group %q has a negative interval; give a positive one, or leave it unset", s.Name)
	}
	for i, series := range members {
		if station, variable, _ := strings.Cut(series, "/"); station == "" || variable == "" {
			return fmt.Errorf("group %q: %q is not a series; write it as station/variable", s.Name, series)
		}
		if slices.Contains(members[:i], series) {
			return fmt.Errorf("group %q lists %s twice; a series is either a target or a control, once", s.Name, series)
		}
	}
	return nil
}

// A Role is a series' part in a group.
type Role string

// The roles.
const (
	RoleTarget  Role = "target"
	RoleControl Role = "control"
)

// MemberStatus describes one series of a group.
type MemberStatus struct {
	Series string
	Role   Role
	Weight float64 // finite; zero while the member is not in use
	InUse  bool    // it is reporting, and the test takes it into account
}

// GroupStatus describes a group as of its latest block.
type GroupStatus struct {
	Name            string
	Members         []MemberStatus // the targets, then the controls, as in the settings
	Learning        bool           // there are no weights yet, or thresholds still rest mostly on the prior
	Block           time.Duration  // the span on which members are aligned; zero until it is known
	Periods         float64        // blocks until a change of the set size is found half of the time; zero until it is known
	TimeToDetection time.Duration  // the same, as a time
	Reoptimizations int
	Reoptimized     time.Time     // observation time of the latest one; zero before the first
	Budget          time.Duration // the false-alert interval in force
	Watched         time.Duration // observation time covered by tested blocks
	Alerts          int           // raised under the budget in that time
}

// A Group watches target series against control series.
type Group struct {
	settings GroupSettings
	members  []string
	times    []int64
	values   []float64
	usual    float64
	blocks   int
	alerts   int
	active   bool
}

// NewGroup returns a group that has seen nothing, or an error that says what is wrong with the settings.
func NewGroup(settings GroupSettings) (*Group, error) {
	if err := settings.check(); err != nil {
		return nil, err
	}
	settings.Targets, settings.Controls = slices.Clone(settings.Targets), slices.Clone(settings.Controls)
	if settings.Change == 0 {
		settings.Change = 0.1
	}
	members := slices.Concat(settings.Targets, settings.Controls)
	return &Group{settings: settings, members: members, times: make([]int64, len(members)), values: make([]float64, len(members))}, nil
}

// Observe takes the next raw reading of any member, and appends what follows
// from it to out. The group screens its input itself, and ignores other series.
func (g *Group) Observe(r Reading, out *Output) {
	i, t := slices.Index(g.members, r.Station+"/"+r.Variable), r.Time.UnixMicro()
	if i < 0 || !(r.Value > 0) || math.IsInf(r.Value, 0) || g.times[i] == t {
		return
	}
	g.times[i], g.values[i] = t, r.Value
	if slices.Min(g.times) != slices.Max(g.times) || slices.Min(g.values) == 0 {
		return
	}
	contrast := 0.0
	for i, value := range g.values {
		if i < len(g.settings.Targets) {
			contrast += math.Log(value) / float64(len(g.settings.Targets))
		} else {
			contrast -= math.Log(value) / float64(len(g.settings.Controls))
		}
	}
	g.blocks++
	g.usual += (contrast - g.usual) / float64(min(g.blocks, 100))
	if far := math.Abs(contrast-g.usual) > g.settings.Change; far != g.active {
		if g.active = far; far {
			g.alerts++
		}
		out.Decisions = append(out.Decisions, Decision{
			Topic: TopicGroup, Group: g.settings.Name, Series: slices.Clone(g.settings.Targets), Active: far,
			Kind: KindTargetControl, Severity: Warning, Time: r.Time, Onset: r.Time,
			From: g.values[0] * math.Exp(g.usual-contrast), To: g.values[0],
		})
	}
}

// Status describes the group.
func (g *Group) Status() GroupStatus {
	status := GroupStatus{Name: g.settings.Name, Learning: true, Budget: g.settings.FalseAlertInterval, Alerts: g.alerts}
	for i, series := range g.members {
		member := MemberStatus{Series: series, Role: RoleControl, Weight: 1, InUse: true}
		if i < len(g.settings.Targets) {
			member.Role = RoleTarget
		}
		status.Members = append(status.Members, member)
	}
	return status
}

// AppendBinary appends everything that the group has learned. Settings are not part of it.
func (g *Group) AppendBinary(dst []byte) ([]byte, error) {
	return codec.Write(dst, g.code), nil
}

// UnmarshalBinary restores what AppendBinary wrote, in this or an earlier
// release, into a new group. The settings may differ from those it was written
// under; if the members do, the group starts afresh.
func (g *Group) UnmarshalBinary(data []byte) error {
	var stored Group
	if err := codec.Read(data, stored.code); err != nil {
		return err
	}
	if slices.Equal(stored.members, g.members) && len(stored.times) == len(g.members) && len(stored.values) == len(g.members) {
		stored.settings = g.settings
		*g = stored
	}
	return nil
}

func (g *Group) code(c *codec.Coder) {
	c.Section("group", 1)
	codec.List(c, &g.members, func(name *string) { codec.String(c, name) })
	codec.List(c, &g.times, func(t *int64) { c.Int64(t) })
	codec.List(c, &g.values, func(v *float64) { c.Float(v) })
	c.Float(&g.usual)
	c.Int(&g.blocks, &g.alerts)
	c.Bool(&g.active)
}
