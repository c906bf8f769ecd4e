package detector

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/group"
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
	// Weight is zero while the member is not in use. The targets' weights sum to 1.
	// A control's is the relative change in the targets that a lasting one in it predicts.
	Weight float64
	InUse  bool // it is reporting, and the test takes it into account
}

// GroupStatus describes a group as of its latest block.
type GroupStatus struct {
	Name            string
	Members         []MemberStatus // the targets, then the controls, as in the settings
	Learning        bool           // there are no weights yet, or it has been tested for only a small part of its budget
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
	members  []string // the targets, then the controls, each sorted, so that their order in the settings means nothing
	test     *group.Group
	absent   string // the controls named in the open decision on TopicControls
	// pendingEndings end what was open when the group was stored with other members.
	pendingEndings []Decision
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
	return groupOf(settings), nil
}

func groupOf(s GroupSettings) *Group {
	g := &Group{settings: s, test: group.New(group.Config{
		Targets: len(s.Targets), Controls: len(s.Controls),
		Change: s.Change, Budget: s.FalseAlertInterval, ReoptimizeEvery: s.ReoptimizeEvery,
	})}
	g.members = slices.Concat(slices.Sorted(slices.Values(s.Targets)), slices.Sorted(slices.Values(s.Controls)))
	return g
}

// Observe takes the next raw reading of any member, and appends what follows
// from it to out. The group screens its input itself, and ignores other series.
// A reading under maintenance is not used, and its member's level afterwards is no change.
func (g *Group) Observe(r Reading, out *Output) {
	i := slices.IndexFunc(g.members, func(series string) bool {
		// Either name might hold a slash, so the series is compared whole.
		n := len(r.Station)
		return len(series) == n+1+len(r.Variable) && series[:n] == r.Station && series[n] == '/' && series[n+1:] == r.Variable
	})
	if i < 0 {
		return
	}
	for _, ending := range g.pendingEndings {
		ending.Time, ending.Onset, ending.Closed = r.Time, r.Time, ClosedRestarted
		out.Decisions = append(out.Decisions, ending)
	}
	g.pendingEndings = nil
	if r.Maintenance {
		g.report(g.test.Maintain(i, r.Time), out)
		return
	}
	g.report(g.test.Observe(i, r.Time, r.Value, r.Unit), out)
}

// Accept takes the targets' present level as the usual one. An open incident
// ends as learned, with a decision appended to out; without one, nothing happens.
func (g *Group) Accept(now time.Time, out *Output) {
	g.report(g.test.Accept(now), out)
}

func (g *Group) report(events []group.Event, out *Output) {
	for _, event := range events {
		decision := g.decision(event)
		if decision.Active {
			out.Findings = append(out.Findings, decision.Evidence...)
		}
		out.Decisions = append(out.Decisions, decision)
	}
}

func (g *Group) decision(e group.Event) Decision {
	d := g.ending(TopicGroup)
	if e.Kind == group.Dropped || e.Kind == group.Rejoined {
		if e.Kind == group.Dropped {
			var names []string
			for _, i := range e.Controls {
				names = append(names, g.members[i])
			}
			g.absent = strings.Join(names, ", ")
		}
		d = g.ending(TopicControls)
	} else {
		d.From, d.To, d.Unit = e.From, e.To, e.Unit
		d.Detail, d.Learned = g.members[e.Target], e.Kind == group.Learned
		d.Closed = Closure(e.Closed)
		d.Cause = [...]Cause{group.Together: CauseWater, group.Alone: CauseSensor}[e.Agreement]
		d.Evidence = []Finding{{Detector: string(KindTargetControl), Statistic: e.Statistic, Threshold: e.Threshold}}
		if e.Critical {
			d.Severity = Critical
		}
	}
	d.Active = e.Kind == group.Opened || e.Kind == group.Escalated || e.Kind == group.Dropped
	d.Time, d.Onset = time.UnixMicro(e.Time).UTC(), time.UnixMicro(e.Onset).UTC()
	return d
}

// ending returns the bare decision that ends the trouble on one of a group's topics.
func (g *Group) ending(topic Topic) Decision {
	d := Decision{Topic: topic, Group: g.settings.Name, Series: slices.Clone(g.settings.Targets), Kind: KindTargetControl, Severity: Warning}
	if topic == TopicControls {
		d.Kind, d.Severity, d.Detail = KindStale, Info, g.absent
	}
	return d
}

// Status describes the group.
func (g *Group) Status() GroupStatus {
	s := g.test.Status()
	status := GroupStatus{
		Name: g.settings.Name, Learning: s.Learning, Block: s.Block, Periods: s.Periods, TimeToDetection: s.TimeToDetection,
		Reoptimizations: s.Reoptimizations, Reoptimized: s.Reoptimized, Budget: s.Budget, Watched: s.Watched, Alerts: s.Alerts,
	}
	for i, series := range slices.Concat(g.settings.Targets, g.settings.Controls) {
		weight := s.Weights[slices.Index(g.members, series)]
		member := MemberStatus{Series: series, Role: RoleControl, Weight: weight.Value, InUse: weight.InUse}
		if i < len(g.settings.Targets) {
			member.Role = RoleTarget
		}
		status.Members = append(status.Members, member)
	}
	return status
}

// AppendBinary appends everything that the group has learned.
func (g *Group) AppendBinary(dst []byte) ([]byte, error) {
	return codec.Write(dst, g.code), nil
}

// UnmarshalBinary restores what AppendBinary wrote, in this or an earlier
// release, into a new group. The settings may differ from those it was written
// under. If the members do, the group starts afresh, and its first reading ends
// the decisions that were open.
func (g *Group) UnmarshalBinary(data []byte) error {
	stored := &Group{settings: g.settings}
	if err := codec.Read(data, stored.code); err != nil {
		return fmt.Errorf("group %q: %w", g.settings.Name, err)
	}
	same := len(stored.settings.Targets) == len(g.settings.Targets) && slices.Equal(stored.members, g.members)
	if same {
		stored.settings = g.settings
		*g = *stored
		return nil
	}
	g.pendingEndings = stored.pendingEndings
	alerting, dropped := stored.test.Open()
	if alerting {
		g.pendingEndings = append(g.pendingEndings, stored.ending(TopicGroup))
	}
	if dropped {
		g.pendingEndings = append(g.pendingEndings, stored.ending(TopicControls))
	}
	return nil
}

func (g *Group) code(c *codec.Coder) {
	c.Section("group", 1)
	name := func(series *string) { codec.String(c, series) }
	codec.List(c, &g.settings.Targets, name)
	codec.List(c, &g.settings.Controls, name)
	if c.Reading() {
		sound := g.settings.check() == nil
		if c.Check(sound, "a group's members are not series"); !sound {
			return
		}
		*g = *groupOf(g.settings)
	}
	codec.String(c, &g.absent)
	codec.List(c, &g.pendingEndings, func(d *Decision) {
		codec.String(c, &d.Topic)
		if c.Reading() {
			*d = g.ending(d.Topic)
		}
		codec.List(c, &d.Series, name)
		codec.String(c, &d.Detail)
	})
	g.test.Code(c)
}
