package config

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A seriesKey is a key of defaults and of the entries under series.
type seriesKey struct {
	name string
	// read returns the value in words, and a function that sets it.
	read func(*parser, node) (string, func(*Series))
}

func seriesKeys() []seriesKey {
	return []seriesKey{
		{"false_alert_interval", readBudget},
		{"unit", readUnit},
		{"signal", readSignal},
		{"limits", readLimits},
		{"sensor_range", readSensorRange},
		{"sentinels", readSentinels},
		{"stale_after", readStaleAfter},
		{"detectors", readDetectors},
		{"outlier_window", readOutlierWindow},
		{"models", readModels},
	}
}

func seriesKeyNames() []string {
	var names []string
	for _, key := range seriesKeys() {
		names = append(names, key.name)
	}
	return append(names, "labels")
}

// settings returns a rule without its pattern.
func (p *parser) settings(fields map[string]node) (r rule) {
	for _, key := range seriesKeys() {
		if n, ok := fields[key.name]; ok {
			shown, apply := key.read(p, n)
			r.settings = append(r.settings, setting{key.name, shown, apply})
		}
	}
	if n, ok := fields["labels"]; ok {
		r.labels = parseLabels(n)
		r.settings = append(r.settings, setting{key: "labels", shown: showLabels(r.labels)})
	}
	return r
}

// How the defaults are shown, which "auto" also asks for.
const (
	autoBudget     = "30d or 365 readings, whichever is longer"
	autoStaleAfter = "3 of the series' usual intervals, and at least 1m"
)

func durationOrAuto(n node, auto string) (time.Duration, string) {
	if n.Value == "auto" {
		return 0, auto
	}
	d := n.duration()
	return d, FormatDuration(d)
}

func readBudget(_ *parser, n node) (string, func(*Series)) {
	d, shown := durationOrAuto(n, autoBudget)
	return shown, func(s *Series) { s.FalseAlertInterval = d }
}

func readStaleAfter(_ *parser, n node) (string, func(*Series)) {
	d, shown := Never, "never"
	if n.Value != shown {
		d, shown = durationOrAuto(n, autoStaleAfter)
	}
	return shown, func(s *Series) { s.StaleAfter = d }
}

func readSensorRange(_ *parser, n node) (string, func(*Series)) {
	r, shown := parseRange(n)
	return shown, func(s *Series) { s.SensorRange = r }
}

func parseRange(n node) (detector.Range, string) {
	if n.null() {
		n.expected("{low: ..., high: ...}, or {} for none")
	}
	fields := n.fields("low", "high")
	var shown []string
	end := func(key string) *float64 {
		if value, ok := fields[key]; ok {
			if number, ok := value.number(); ok {
				shown = append(shown, key+" "+formatNumber(number))
				return &number
			}
		}
		return nil
	}
	r := detector.Range{Low: end("low"), High: end("high")}
	if r.Low != nil && r.High != nil && *r.Low >= *r.High {
		n.failf("low (%v) must be below high (%v)", *r.Low, *r.High)
	}
	return r, showList(shown)
}

func readSentinels(_ *parser, n node) (string, func(*Series)) {
	var sentinels []float64
	for _, item := range n.items() {
		number, _ := item.number()
		sentinels = append(sentinels, number)
	}
	return showNumbers(sentinels), func(s *Series) { s.Sentinels = sentinels }
}

func formatNumber(x float64) string {
	if plain := strconv.FormatFloat(x, 'f', -1, 64); len(plain) <= 18 {
		return plain
	}
	return fmt.Sprint(x)
}

func showNumbers(numbers []float64) string {
	var shown []string
	for _, number := range numbers {
		shown = append(shown, formatNumber(number))
	}
	return showList(shown)
}

func showList(items []string) string {
	if len(items) == 0 {
		return "none"
	}
	return strings.Join(items, ", ")
}
