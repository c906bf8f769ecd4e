package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
	"pgregory.net/rapid"
)

// repeated writes a line for each number below count, which the format calls %[1]d.
func repeated(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func entriesLike(match string, count int) string {
	return "series:\n" + repeated(`- {match: "`+match+`", limits: {low: %[1]d}}`+"\n", count)
}

func TestASeriesIsTriedAgainstFewOfManyEntries(t *testing.T) {
	t.Parallel()
	const count = 2000
	for _, match := range []string{"site-%[1]d-x/v", "site-%[1]d-x/*", "*/v-%[1]d-x", "site-%[1]d-*/*", "*-%[1]d-*/v*", "[rs]ite-%[1]d-?/*"} {
		c := mustParse(t, entriesLike(match, count))
		for i := range count {
			station, variable := fmt.Sprintf("site-%d-x", i), "v"
			if strings.HasPrefix(match, "*/") {
				variable = fmt.Sprintf("v-%d-x", i)
			}
			if tried := len(c.index.candidates(station, variable)); tried != 1 || *c.For(station, variable).Limits.Low != float64(i) {
				t.Fatalf("%s: %s/%s is tried against %d entries, and gets %+v", match, station, variable, tried, c.For(station, variable))
			}
		}
	}
}

func TestTheIndexFindsWhatTryingEveryPatternFinds(t *testing.T) {
	t.Parallel()
	text := func(parts ...string) *rapid.Generator[string] {
		return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 4), func(parts []string) string { return strings.Join(parts, "") })
	}
	globs, names := text("a", "b", "é", "/", "*", "?", "[ab]", "[^a]", `[\]*]`, `\*`, `\\`, "]"), text("a", "b", "é", "/", "*", "]", `\`, "[ab]")
	rapid.Check(t, func(t *rapid.T) {
		c := &Config{rules: make([]rule, 50)}
		for i := range c.rules {
			c.rules[i].match = pattern{globs.Draw(t, "station"), globs.Draw(t, "variable")}
		}
		c.index = newIndex(c.rules)
		for _, own := range c.rules {
			for _, name := range []pattern{own.match, {own.match.station, names.Draw(t, "variable")}, {names.Draw(t, "station"), names.Draw(t, "variable")}} {
				var want []int
				for i, r := range c.rules {
					if r.match.matches(name.station, name.variable) {
						want = append(want, i)
					}
				}
				if got := slices.Collect(c.matching(name.station, name.variable)); !slices.Equal(got, want) {
					t.Fatalf("%s matches %v, want %v", name, got, want)
				}
			}
		}
	})
}

func TestConfigsThatMultiplyAreRefusedButStillOpenWhenStored(t *testing.T) {
	t.Parallel()
	const aliases = "the aliases (*name) up to here repeat more than"
	chain := "series:\n- &a0 {match: a/b}\n"
	for i := range 600 {
		chain += fmt.Sprintf("- &a%d {<<: [*a%d, *a%[2]d]}\n", i+1, i)
	}
	for name, c := range map[string]struct{ text, want string }{
		"labels": {"defaults: {labels: &l {" + repeated("l%d: v, ", 450) + "}}\nseries:\n" + repeated("- {match: s%d/v, labels: *l}\n", 450), aliases},
		"lists":  {"defaults: {sentinels: &l [" + repeated("%d, ", 650) + "]}\nseries:\n" + repeated("- {match: s%d/v, sentinels: *l}\n", 650), aliases},
		"merges": {chain, aliases},
		"text": {"maintenance:\n- &w {station: s, start: 2020-01-01T00:00Z, duration: 1h, comment: " + strings.Repeat("x", 50_000) + "}\n" +
			repeated("- {<<: *w, station: s%d}\n", 100), aliases},
		"alike": {"series:\n" + strings.Repeat("- {match: '*/v'}\n", mostAlike+1), "line 1002: series[1001]: more than 1000 entries have this pattern"},
	} {
		if _, err := Parse("c.yaml", []byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %.300v", name, err)
		}
		if _, err := FromBundle(bundle{Text: c.text}.encode()); err != nil {
			t.Errorf("%s, stored: %.300v", name, err)
		}
	}
}

func TestManyEntriesMayShareTheirSettingsByAnAlias(t *testing.T) {
	t.Parallel()
	c := mustParse(t, "defaults: &d {limits: {low: 1, high: 2}, labels: {"+repeated("l%d: v, ", 20)+"}}\nseries:\n"+repeated("- {match: s%d/v, <<: *d}\n", 6000))
	if len(c.rules) != 6000 || len(c.rules[5999].labels) != 20 {
		t.Errorf("got %d entries", len(c.rules))
	}
}

// Nodes of a cluster compare their stored texts, whatever their releases.
func TestAListWrittenInPiecesIsAsIfWrittenWhole(t *testing.T) {
	t.Parallel()
	var entries yaml.Node
	if err := yaml.Unmarshal([]byte("[&a {x: 1}, "+repeated("{match: s%d, <<: *a, list: [1, 2]}, ", 2*entriesAtOnce+1)+"]"), &entries); err != nil {
		t.Fatal(err)
	}
	section := bareCopy(entries.Content[0], map[*yaml.Node]*yaml.Node{})
	var got strings.Builder
	want, err := yaml.Marshal(map[string]*yaml.Node{"series": section})
	if err := errors.Join(err, writeSection(&got, "series", section)); err != nil || got.String() != string(want) {
		t.Errorf("got %s (%v)", &got, err)
	}
}

func BenchmarkParse10000Entries(b *testing.B) {
	text := []byte(entriesLike("site-%[1]d/chlorine", 10_000))
	for b.Loop() {
		if _, err := Parse("c.yaml", text); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkForAmong10000Entries(b *testing.B) {
	c, err := Parse("c.yaml", []byte(entriesLike("site-%[1]d/*", 10_000)))
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		c.For("site-5000", "chlorine")
	}
}
