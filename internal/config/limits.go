package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/gaugewatch/gaugewatch/detector"
)

// mostConditions bounds the different conditions on one variable whose history is kept from its first reading, at every station.
const mostConditions = 8

// longestUnit is in bytes.
const longestUnit = 64

func readLimits(p *parser, n node) (string, func(*Series)) {
	if n.null() {
		n.expected("{low: ..., high: ...}, or {} for none")
	}
	problems := len(n.source.problems)
	fields := n.fields("low", "high", "warn_low", "warn_high", "for", "deadband", "rate", "while")
	var shown []string
	number := func(key string) *float64 {
		value := optionalNumber(fields, key)
		if value != nil {
			shown = append(shown, key+" "+formatNumber(*value))
		}
		return value
	}
	critical := detector.Range{Low: number("low"), High: number("high")}
	rules := detector.LimitRules{Warning: detector.Range{Low: number("warn_low"), High: number("warn_high")}}
	levels := len(shown)
	if delay, ok := fields["for"]; ok {
		if delay.Value != "0" && delay.Value != "0s" && delay.Value != "0m" {
			rules.For = delay.duration()
		}
		shown = append(shown, "for "+FormatDuration(rules.For))
	}
	rules.Deadband = number("deadband")
	if rate, ok := fields["rate"]; ok {
		rules.Rate = parseRate(rate)
		shown = append(shown, fmt.Sprintf("rate %s per %s", formatNumber(rules.Rate.Max), FormatDuration(rules.Rate.Per)))
	}
	if while, ok := fields["while"]; ok {
		rules.While = p.condition(while)
		shown = append(shown, "while "+showCondition(rules.While))
	}
	switch err := rules.Validate(critical); {
	case len(n.source.problems) > problems:
	case err != nil:
		n.failf("%v", err)
	case levels == 0 && rules.Deadband != nil, levels == 0 && rules.Rate.Per == 0 && len(fields) > 0:
		n.failf("there is no limit here for the other keys to apply to; add low, high, warn_low or warn_high, since limits replace those of earlier entries as a whole")
	}
	return showList(shown), func(s *Series) { s.Limits, s.LimitRules = critical, rules }
}

func optionalNumber(fields map[string]node, key string) *float64 {
	if value, ok := fields[key]; ok {
		if number, ok := value.number(); ok {
			return &number
		}
	}
	return nil
}

func parseRate(n node) (rate detector.Rate) {
	fields := n.fields("max", "per")
	if most, ok := fields["max"]; ok {
		rate.Max, _ = most.number()
	}
	if per, ok := fields["per"]; ok {
		rate.Per = per.duration()
	}
	if len(fields) < 2 {
		n.failf("a rate needs max and per, as in {max: 0.5, per: 1h}")
	}
	return rate
}

// condition also notes the condition for the series of its variable.
func (p *parser) condition(n node) detector.Condition {
	fields := n.fields("variable", "above", "below")
	c := detector.Condition{Above: optionalNumber(fields, "above"), Below: optionalNumber(fields, "below")}
	variable, ok := fields["variable"]
	if !ok {
		n.failf("while needs a variable of the same station, as in {variable: pump, above: 0.5}")
		return c
	}
	if c.Variable, _ = variable.text("the name of a variable of the same station"); strings.Contains(c.Variable, "*") {
		variable.failf("%.60q is a pattern; give the name of one variable of the same station, such as pump", c.Variable)
	}
	known, shown := p.conditions[c.Variable], showCondition(c)
	// Beyond the bound, a history begins when a series first needs it.
	if len(known) < mostConditions && !slices.ContainsFunc(known, func(other detector.Condition) bool { return showCondition(other) == shown }) {
		p.conditions[c.Variable] = append(known, c)
	}
	return c
}

func showCondition(c detector.Condition) string {
	var ends []string
	if c.Above != nil {
		ends = append(ends, "above "+formatNumber(*c.Above))
	}
	if c.Below != nil {
		ends = append(ends, "below "+formatNumber(*c.Below))
	}
	return c.Variable + " is " + strings.Join(ends, " and ")
}

// checkCondition refuses an entry for one variable that makes it its own condition.
func (r *rule) checkCondition(entry node) {
	var s Series
	if r.apply(&s); s.LimitRules.While.Variable != "" && s.LimitRules.While.Variable == r.match.variable {
		entry.failf("%.60q cannot be the condition of its own limits; under while, name another variable of the station", r.match.variable)
	}
}

func readUnit(_ *parser, n node) (string, func(*Series)) {
	unit, _ := n.text("a unit such as mg/L")
	if len(unit) > longestUnit || strings.ContainsFunc(unit, unicode.IsControl) {
		n.expected(fmt.Sprintf("a unit such as mg/L, on one line and of at most %d bytes", longestUnit))
	}
	return unit, func(s *Series) { s.Unit = unit }
}
