package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An Unmatched is a pattern or a name in the settings that fits no series so far.
type Unmatched struct {
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Near is the known name that was probably meant, if there is one.
	Near string `json:"near,omitempty"`
	// Partly is set for a pattern that matches other series, and would match Near but for its spelling.
	Partly bool `json:"partly,omitempty"`
}

// The kinds of Unmatched.
const (
	KindSeries      = "series"
	KindMaintenance = "maintenance"
	KindGroup       = "group"
	KindWatershed   = "watershed"
	KindWhile       = "while"
)

// String says what is wrong, in a sentence without its capital and full stop.
func (u Unmatched) String() string {
	what := map[string]string{
		KindSeries: "the entry for", KindMaintenance: "the maintenance window for", KindGroup: "the group member",
		KindWatershed: "the model's weather series", KindWhile: "a limit's while variable",
	}[u.Kind]
	if u.Partly {
		return fmt.Sprintf("%s %q matches other series but not %q, which is spelt differently", what, u.Name, u.Near)
	}
	return fmt.Sprintf("%s %q matches no series so far%s", what, u.Name, DidYouMean(u.Near))
}

// DidYouMean returns the end of a sentence that offers a near match, or "" if there is none.
func DidYouMean(near string) string {
	if near == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", near)
}

// A mention is one place where the settings name series.
type mention struct {
	kind string
	pattern
	isGlob bool
}

// Unmatched returns, each once, what fits none of the known series in the config and in some more windows.
// Those with a near match come first.
func (c *Config) Unmatched(known Names, windows []Window) []Unmatched {
	if len(c.Watersheds) > 0 { // a model's series is no mistake while it warms up
		given := known
		known = Names{}
		maps.Copy(known, given)
		for _, w := range c.Watersheds {
			name := nameAsPattern(w.Series)
			known[name.station] = append(slices.Clip(known[name.station]), name.variable)
		}
	}
	var near, others []Unmatched
	used, passedOver := c.used(known), c.passedOver(known)
	listed := map[pattern]bool{}
	for _, i := range slices.Sorted(maps.Keys(passedOver)) {
		if match := c.rules[i].match; used[i] && !listed[match] {
			near, listed[match] = append(near, Unmatched{KindSeries, match.String(), passedOver[i], true}), true
		}
	}
	missing := c.missing(known, used, windows)
	if len(missing) == 0 {
		return near
	}
	speller := newSpeller(known)
	for _, m := range missing {
		u := Unmatched{Kind: m.kind, Name: strings.TrimSuffix(m.String(), "/"), Near: speller.near(m.pattern, m.isGlob)}
		if u.Near != "" {
			near = append(near, u)
		} else {
			others = append(others, u)
		}
	}
	return append(near, others...)
}

// used returns whether each rule matches a known series.
func (c *Config) used(known Names) []bool {
	used := make([]bool, len(c.rules))
	for station, variables := range known {
		for _, variable := range variables {
			for i := range c.matching(station, variable) {
				used[i] = true
			}
		}
	}
	return used
}

func (c *Config) missing(known Names, used []bool, windows []Window) (missing []mention) {
	listed := map[mention]bool{}
	add := func(m mention) {
		if !listed[m] && (m.isGlob || !known.Has(m.station, m.variable)) {
			missing, listed[m] = append(missing, m), true
		}
	}
	for i, r := range c.rules {
		if !used[i] {
			add(mention{KindSeries, r.match, true})
		}
	}
	for _, condition := range c.conditionsOf(known) {
		add(mention{KindWhile, condition, false})
	}
	for _, w := range slices.Concat(windows, c.Maintenance) {
		add(mention{KindMaintenance, pattern{w.Station, w.Variable}, false})
	}
	for _, g := range c.Groups {
		for _, member := range slices.Concat(g.Targets, g.Controls) {
			add(mention{KindGroup, nameAsPattern(member), false})
		}
	}
	for _, w := range c.Watersheds {
		for _, driver := range w.drivers() {
			add(mention{KindWatershed, nameAsPattern(driver), false})
		}
	}
	return missing
}

// conditionsOf returns, by station, the series on which the limits of the known ones depend.
func (c *Config) conditionsOf(known Names) (conditions []pattern) {
	if len(c.conditions) == 0 {
		return nil
	}
	for _, station := range slices.Sorted(maps.Keys(known)) {
		for _, variable := range known[station] {
			if while := c.For(station, variable).LimitRules.While.Variable; while != "" {
				conditions = append(conditions, pattern{station, while})
			}
		}
	}
	return conditions
}
