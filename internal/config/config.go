// Package config reads and checks gaugewatch's config file.
package config

import (
	"iter"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
)

// A Config is a checked config. It never changes, and is safe for concurrent use.
type Config struct {
	Zone        *time.Location // nil unless one is given
	Groups      []detector.GroupSettings
	Watersheds  []Watershed
	Capacity    Capacity
	Alerting    Alerting
	Maintenance []Window

	defaults    rule
	rules       []rule
	index       index                           // of the rules
	modelled    map[pattern]bool                // the series that models yield
	conditions  map[string][]detector.Condition // of limits, by their variable
	bundle      []byte
	groupLabels map[string]map[string]string // by the group's name
	paths       []string
	empty       bool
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
}

// Never is the StaleAfter of a series whose silence is not watched.
const Never time.Duration = -1

// A rule is the defaults, or one entry under series.
type rule struct {
	match    pattern
	settings []setting
	labels   map[string]string
}

// A setting is one key of a rule.
type setting struct {
	key, shown string
	apply      func(*Series) // nil for labels, which only alerts need
}

func (r *rule) apply(s *Series) {
	for _, setting := range r.settings {
		if setting.apply != nil {
			setting.apply(s)
		}
	}
}

// For returns the settings of a series: the defaults, overridden key by key by each entry that matches it.
// A model's series takes none of them.
func (c *Config) For(station, variable string) Series {
	if c.modelled[pattern{station, variable}] {
		return unwatched()
	}
	s := Series{Sentinels: ingest.DefaultSentinels()}
	s.ConditionOf, s.Zone = c.conditions[variable], c.Zone
	c.defaults.apply(&s)
	for i := range c.matching(station, variable) {
		c.rules[i].apply(&s)
	}
	return s
}

// matching yields the positions of the rules that match a series, in order.
func (c *Config) matching(station, variable string) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, i := range c.index.candidates(station, variable) {
			if c.rules[i].match.matches(station, variable) && !yield(i) {
				return
			}
		}
	}
}
