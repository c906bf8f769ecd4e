// Package config reads and checks gaugewatch's config file.
package config

import (
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

// A Config is a checked config. It never changes, and is safe for concurrent use.
type Config struct {
	Groups      []detector.GroupSettings
	Watersheds  []Watershed
	Capacity    Capacity
	Alerting    Alerting
	Maintenance []Window

	defaults    rule
	rules       []rule
	bundle      []byte
	groupLabels map[string]map[string]string // by the group's name
	paths       []string
}

// Capacity bounds what new series can make gaugewatch hold.
type Capacity struct {
	Series, VariablesPerStation int
}

var defaultCapacity = Capacity{Series: 200_000, VariablesPerStation: 256}

// Series is everything that the config says about one series. Its slices are shared.
type Series struct {
	detector.Settings
	// Sentinels are the values that mean a missing reading.
	Sentinels []float64
	// StaleAfter is the silence that raises an alert. Zero means that it is
	// learned, and Never that there is no such alert.
	StaleAfter time.Duration
	// Labels go into the series' alerts.
	Labels map[string]string
}

// Never is the StaleAfter of a series whose silence is not watched.
const Never time.Duration = -1

// A rule is the defaults, or one entry under series.
type rule struct {
	match    pattern
	settings []setting
}

// A setting is one key of a rule.
type setting struct {
	key, shown string
	apply      func(*Series)
}

func (r *rule) apply(s *Series) {
	for _, setting := range r.settings {
		setting.apply(s)
	}
}

// For returns the settings of a series: the defaults, overridden key by key by each entry that matches it.
// A model's series takes only its labels from them.
func (c *Config) For(station, variable string) Series {
	s := Series{Sentinels: ingest.DefaultSentinels()}
	c.defaults.apply(&s)
	for i := range c.rules {
		if c.rules[i].match.matches(station, variable) {
			c.rules[i].apply(&s)
		}
	}
	if c.modelled(station, variable) {
		return unwatched(s.Labels)
	}
	return s
}

// Unused returns the match patterns that fit none of the given series
// (station/variable), and the members of groups that are not among them.
func (c *Config) Unused(series []string) (patterns, members []string) {
	for _, rule := range c.rules {
		if !slices.ContainsFunc(series, func(name string) bool {
			station, variable, _ := strings.Cut(name, "/")
			return rule.match.matches(station, variable)
		}) {
			patterns = append(patterns, rule.match.String())
		}
	}
	for _, group := range c.Groups {
		for _, member := range slices.Concat(group.Targets, group.Controls) {
			if !slices.Contains(series, member) && !slices.Contains(members, member) {
				members = append(members, member)
			}
		}
	}
	return patterns, members
}

// A pattern is a glob for the station and one for the variable.
type pattern struct{ station, variable string }

func (p pattern) String() string { return p.station + "/" + p.variable }

func (p pattern) matches(station, variable string) bool {
	return glob(p.station, station) && glob(p.variable, variable)
}

// glob is path.Match for names such as "DO mg/L" and "Turbidity [NTU]": a slash
// is an ordinary character, and a name always matches itself.
func glob(pattern, name string) bool {
	if pattern == "*" || pattern == name {
		return true
	}
	ok, _ := path.Match(strings.ReplaceAll(pattern, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
	return ok
}
