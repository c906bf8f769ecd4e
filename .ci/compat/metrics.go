package main

import (
	"regexp"
	"slices"
	"strings"
)

var (
	typeLine  = regexp.MustCompile(`^# TYPE (gaugewatch_\w+) (\w+)`)
	sample    = regexp.MustCompile(`^(gaugewatch_\w+)\{(.*)\} `)
	labelPair = regexp.MustCompile(`(\w+)="((?:[^"\\]|\\.)*)"`)
)

// addMetrics notes the names, types and labels in a scrape, and the values of
// those labels that queries select by.
func (p promises) addMetrics(scrape string) {
	for line := range strings.Lines(scrape) {
		if match := typeLine.FindStringSubmatch(line); match != nil {
			p.add("the metric %s is a %s", match[1], match[2])
		} else if match := sample.FindStringSubmatch(line); match != nil {
			for _, pair := range labelPair.FindAllStringSubmatch(match[2], -1) {
				p.add("the metric %s has the label %s", match[1], pair[1])
				if slices.Contains([]string{"destination", "kind", "result", "role", "severity", "state"}, pair[1]) {
					p.add("the metric %s has a sample with %s", match[1], pair[0])
				}
			}
		}
	}
}
