package config

import (
	"path"
	"strings"
	"unicode"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A parser builds one Config.
type parser struct {
	conditions map[string][]detector.Condition // of limits, by their variable
	readFile   func(name string) ([]byte, error)
	files      map[string][]byte // those read so far, by their name in the config
	models     []modelUse
	windows    map[int]bool         // every outlier_window that is given
	inflows    map[string]Watershed // the first to name each model file
}

func parse(file *source, text string, readFile func(string) ([]byte, error)) (*Config, error) {
	root, err := file.root(text)
	if err != nil {
		return nil, err
	}
	p := &parser{readFile: readFile, files: map[string][]byte{}, windows: map[int]bool{}, inflows: map[string]Watershed{}}
	c := Default()
	p.conditions = map[string][]detector.Condition{}
	c.conditions = p.conditions
	c.empty = root.null() && file.limited
	sections := root.fields("timezone", "defaults", "series", "groups", "watersheds", "maintenance", "alerting", "capacity")
	if n, ok := sections["timezone"]; ok {
		c.Zone = parseZone(n)
	}
	if n, ok := sections["defaults"]; ok {
		c.defaults = p.settings(n.fields(seriesKeyNames()...))
	}
	if n, ok := sections["series"]; ok && !n.null() {
		entries := n.items()
		for _, entry := range entries {
			c.rules = append(c.rules, p.rule(entry))
			c.rules[len(c.rules)-1].checkCondition(entry)
		}
		if len(file.problems) == 0 {
			if c.index = newIndex(c.rules); file.limited {
				c.index.checkCrowding(entries)
			}
		}
	}
	if n, ok := sections["groups"]; ok && !n.null() {
		c.groupLabels = map[string]map[string]string{}
		for _, entry := range n.items() {
			group, labels := parseGroup(entry, c.groupLabels)
			c.Groups, c.groupLabels[group.Name] = append(c.Groups, group), labels
		}
	}
	if n, ok := sections["watersheds"]; ok && !n.null() {
		c.Watersheds, c.modelled = p.watersheds(n, c.Groups)
	}
	if n, ok := sections["maintenance"]; ok && !n.null() {
		for _, entry := range n.items() {
			c.Maintenance = append(c.Maintenance, parseWindow(entry))
		}
	}
	if n, ok := sections["capacity"]; ok {
		c.Capacity = parseCapacity(n)
	}
	if n, ok := sections["alerting"]; ok {
		c.Alerting = parseAlerting(n)
	}
	var defaults Series
	c.defaults.apply(&defaults)
	p.checkWindows(defaults)
	if err := file.err(); err != nil {
		return nil, err
	}
	if text, err = storedText(sections, c.Alerting); err != nil {
		return nil, err
	}
	c.bundle = bundle{Text: text, Files: p.files}.encode()
	return c, nil
}

func (p *parser) rule(entry node) rule {
	fields := entry.fields(append([]string{"match"}, seriesKeyNames()...)...)
	r := p.settings(fields)
	if match, ok := fields["match"]; ok {
		r.match = parsePattern(match)
	} else {
		entry.failf(`match is missing; say which series this is for, as in match: "*/chlorine"`)
	}
	return r
}

func parsePattern(n node) pattern {
	text, ok := n.text(`a pattern such as "*/chlorine"`)
	if !ok || text == "*" {
		return pattern{"*", "*"}
	}
	station, variable, ok := splitSeries(text)
	if !ok {
		name := strings.Trim(text, "/")
		n.failf("%q is not station/variable; write %q for a station, or %q for a variable", text, name+"/*", "*/"+name)
	}
	for _, part := range []string{station, variable} {
		if _, err := path.Match(part, ""); err != nil {
			n.failf(`%q is not a valid pattern; close each [, or write \[ and \\ for the characters themselves`, text)
		}
	}
	return pattern{station, variable}
}

func splitSeries(text string) (station, variable string, ok bool) {
	station, variable, _ = strings.Cut(text, "/")
	station, variable = strings.TrimSpace(station), strings.TrimSpace(variable)
	return station, variable, station != "" && variable != ""
}

// longestName is that of a station too: both become part of a subject and of a stored key.
const longestName = 200

// parseGroup is given the earlier groups' labels, by name.
func parseGroup(entry node, earlier map[string]map[string]string) (g detector.GroupSettings, labels map[string]string) {
	before := len(entry.source.problems)
	fields := entry.fields("name", "targets", "controls", "change", "false_alert_interval", "reoptimize_every", "labels")
	if n, ok := fields["name"]; !ok {
		entry.failf("name is missing; every group needs one")
	} else if g.Name, ok = n.text("a name"); ok {
		if _, taken := earlier[g.Name]; taken {
			n.failf("another group is already called %q; rename one", g.Name)
		} else if len(g.Name) > longestName || strings.ContainsFunc(g.Name, unicode.IsControl) {
			n.expected("one line of at most 200 bytes")
		}
	}
	if n, ok := fields["targets"]; ok {
		g.Targets = parseMembers(n)
	}
	if n, ok := fields["controls"]; ok {
		g.Controls = parseMembers(n)
	}
	if n, ok := fields["change"]; ok {
		if g.Change, ok = n.number(); ok && (g.Change <= 0 || g.Change > 1) {
			n.expected("a fraction above 0 and at most 1, such as 0.1 for 10%")
		}
	}
	if n, ok := fields["false_alert_interval"]; ok {
		g.FalseAlertInterval = n.duration()
	}
	if n, ok := fields["reoptimize_every"]; ok {
		g.ReoptimizeEvery = n.duration()
	}
	if n, ok := fields["labels"]; ok {
		labels = parseLabels(n)
	}
	if len(entry.source.problems) == before {
		if _, err := detector.NewGroup(g); err != nil {
			entry.failf("%v", err)
		}
	}
	return g, labels
}

func parseMembers(list node) []string {
	var members []string
	for _, n := range list.items() {
		if member, ok := parseMember(n); ok {
			members = append(members, member)
		}
	}
	return members
}

func parseMember(n node) (string, bool) {
	text, ok := n.text("a series, as station/variable")
	if !ok {
		return "", false
	}
	station, variable, ok := splitSeries(text)
	if !ok || strings.Contains(text, "*") {
		n.expected("one series, as station/variable")
	}
	return station + "/" + variable, true
}

func parseCapacity(section node) Capacity {
	capacity, fields := defaultCapacity, section.fields("series", "variables_per_station")
	if n, ok := fields["series"]; ok {
		capacity.Series = n.count()
	}
	if n, ok := fields["variables_per_station"]; ok {
		capacity.VariablesPerStation = n.count()
	}
	return capacity
}
