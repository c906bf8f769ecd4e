package config

import (
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/alerts"
)

var labelName = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9_]*$`)

// ownLabels are those that gaugewatch gives each alert in Alertmanager.
func ownLabels() []string {
	return []string{"alertname", "id", "severity", "kind", "topic", "station", "variable", "group"}
}

func parseLabels(n node) map[string]string {
	if n.Kind != yaml.MappingNode {
		n.expected("names and values, as in {team: water-quality}")
		return nil
	}
	labels := map[string]string{}
	for name, value := range n.fields() {
		switch {
		case !labelName.MatchString(name):
			value.failf("a label's name is a letter, and then letters, digits and _; rename it")
		case slices.Contains(ownLabels(), name):
			value.failf("gaugewatch sets this label itself, as it does %s; rename it", strings.Join(ownLabels(), ", "))
		case value.Kind != yaml.ScalarNode || value.null() || len(value.Value) > longestName:
			value.expected(`text of at most 200 bytes, or "" to remove the label`)
		default:
			labels[name] = value.Value
		}
	}
	return labels
}

// overlay returns a new set, in which each layer has replaced the labels of those before it. An empty value removes its label.
func overlay(layers ...map[string]string) map[string]string {
	labels := map[string]string{}
	for _, layer := range layers {
		maps.Copy(labels, layer)
	}
	maps.DeleteFunc(labels, func(_, value string) bool { return value == "" })
	if len(labels) == 0 {
		return nil
	}
	return labels
}

func showLabels(labels map[string]string) string {
	var shown []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		shown = append(shown, name+"="+labels[name])
	}
	return showList(shown)
}

// DefaultLabels returns the labels under defaults.
func (c *Config) DefaultLabels() map[string]string { return overlay(c.defaults.labels) }

// Annotate gives an event its labels and, if external_url is set, its link.
func (c *Config) Annotate(e *alerts.Event) {
	switch {
	case e.Group != "":
		e.Labels = overlay(c.defaults.labels, c.groupLabels[e.Group])
	case e.Station != "":
		// A whole station has no variable, which only the pattern * matches.
		layers := []map[string]string{c.defaults.labels}
		for i := range c.matching(e.Station, e.Variable) {
			layers = append(layers, c.rules[i].labels)
		}
		e.Labels = overlay(layers...)
	default:
		e.Labels = c.DefaultLabels()
	}
	if c.Alerting.ExternalURL != "" {
		e.Link = Link(c.Alerting.ExternalURL, e)
	}
}

// Link returns the address of an event's plot, on the status page at base.
func Link(base string, e *alerts.Event) string {
	// PathEscape would leave & and +, which chat and mail programs misread.
	escape := func(name string) string { return strings.ReplaceAll(url.QueryEscape(name), "+", "%20") }
	switch {
	case e.Group != "":
		return base + "/#/group/" + escape(e.Group)
	case e.Station == "" || e.Topic == alerts.TopicDropped && len(e.Series) == 0: // a sender that is no station has no page
		return base + "/"
	case e.Variable == "":
		return base + "/#/station/" + escape(e.Station)
	}
	return base + "/#/series/" + escape(e.Station) + "/" + escape(e.Variable)
}
