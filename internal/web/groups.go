package web

import (
	"cmp"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// A Group describes a target-control group.
type Group struct {
	Name            string    `json:"name"`
	Members         []Member  `json:"members"`
	Learning        bool      `json:"learning"`
	Change          float64   `json:"change"`
	Block           float64   `json:"block_seconds,omitempty"`
	TimeToDetection float64   `json:"time_to_detection_seconds,omitempty"`
	Reoptimized     time.Time `json:"reoptimized,omitzero"`
	Budget          Budget    `json:"budget"`
}

// A Member is one series of a group.
type Member struct {
	Series string        `json:"series"`
	Role   detector.Role `json:"role"`
	Weight *float64      `json:"weight"`
	InUse  bool          `json:"in_use"`
}

// Groups implements Reader. It describes only the groups of the page.
func (r *LocalReader) Groups(c Call) ([]Group, error) {
	var all []detector.GroupSettings
	if err := r.inspect(func(e *engine.Engine) { all = e.Config().Groups }); err != nil {
		return nil, err
	}
	var chosen []*detector.GroupSettings
	name := c.Parameters.Get("name")
	for i := range all {
		if name == "" || all[i].Name == name {
			chosen = append(chosen, &all[i])
		}
	}
	if name != "" && len(chosen) == 0 {
		return nil, noSuch("the config has no group %q", name)
	}
	slices.SortFunc(chosen, func(a, b *detector.GroupSettings) int { return cmp.Compare(a.Name, b.Name) })
	chosen, err := PageByName(c, chosen, func(g *detector.GroupSettings) string { return g.Name })
	if err != nil {
		return nil, err
	}
	page := []Group{}
	err = r.inspect(func(e *engine.Engine) {
		for _, settings := range chosen {
			if status, known := e.Group(settings.Name); known { // a reload may have removed it
				page = append(page, describeGroup(status, *settings))
			}
		}
	})
	return page, err
}

func describeGroup(s detector.GroupStatus, settings detector.GroupSettings) Group {
	group := Group{
		Name: s.Name, Learning: s.Learning, Change: cmp.Or(settings.Change, 0.1), Block: s.Block.Seconds(),
		TimeToDetection: s.TimeToDetection.Seconds(), Reoptimized: s.Reoptimized,
		Budget: Budget{s.Budget.Seconds(), s.Watched.Seconds(), s.Alerts},
	}
	for _, m := range s.Members {
		group.Members = append(group.Members, Member{m.Series, m.Role, finite(m.Weight), m.InUse})
	}
	return group
}
