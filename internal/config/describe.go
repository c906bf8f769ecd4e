package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// Describe says in words what the config holds, with the defaults that it leaves in force.
func (c *Config) Describe() string {
	var text strings.Builder
	section := func(title string, settings []setting) {
		fmt.Fprintln(&text, title)
		for _, s := range settings {
			fmt.Fprintf(&text, "  %-22s %s\n", s.key, s.shown)
		}
	}

	defaults := slices.Clone(c.defaults.settings)
	for _, builtIn := range []setting{
		{key: "false_alert_interval", shown: autoBudget},
		{key: "sentinels", shown: showNumbers(ingest.DefaultSentinels())},
		{key: "stale_after", shown: autoStaleAfter},
	} {
		if !slices.ContainsFunc(defaults, func(s setting) bool { return s.key == builtIn.key }) {
			defaults = append(defaults, builtIn)
		}
	}
	if c.Zone != nil {
		defaults = append(defaults, setting{key: "timezone", shown: c.Zone.String()})
	}
	section("Every series", defaults)
	for _, rule := range c.rules {
		section("Series matching "+rule.match.String(), rule.settings)
	}
	for _, g := range c.Groups {
		change := "10%"
		if g.Change != 0 {
			change = fmt.Sprintf("%.6g%%", 100*g.Change)
		}
		section("Group "+g.Name, []setting{
			{key: "targets", shown: showList(g.Targets)},
			{key: "controls", shown: showList(g.Controls)},
			{key: "change", shown: change},
			{key: "false_alert_interval", shown: showDuration(g.FalseAlertInterval, "30d or 365 blocks, whichever is longer")},
			{key: "reoptimize_every", shown: showDuration(g.ReoptimizeEvery, "chosen from the cadence")},
			{key: "labels", shown: c.showGroupLabels(g.Name)},
		})
	}
	for _, w := range c.Watersheds {
		section("Watershed model "+w.Series, w.settings())
	}
	for _, w := range c.Maintenance {
		section("Maintenance of "+w.Subject(), w.settings())
	}
	section("Alerting", c.Alerting.describe())
	section("Capacity", []setting{
		{key: "series", shown: fmt.Sprint(c.Capacity.Series)},
		{key: "variables_per_station", shown: fmt.Sprint(c.Capacity.VariablesPerStation)},
	})
	return text.String()
}

// mostRepeated is how many of the default labels are shown again for each group.
const mostRepeated = 20

func (c *Config) showGroupLabels(group string) string {
	if len(c.defaults.labels) > mostRepeated {
		return "those of every series, and " + showLabels(c.groupLabels[group])
	}
	return showLabels(overlay(c.defaults.labels, c.groupLabels[group]))
}

func showDuration(d time.Duration, unset string) string {
	if d == 0 {
		return unset
	}
	return FormatDuration(d)
}
