package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

const sample = `defaults:
  false_alert_interval: 30d
series:
  - match: "*/chlorine"
    limits: {low: 0.2, high: 4}
    stale_after: 1h30m
  - match: "Mühle*/*"
    limits: {high: 010}
    sentinels: [7999]
groups:
  - name: 007
    targets: [0340/flow]
    controls: [north/flow, south/flow]
    change: 0.15
    false_alert_interval: 5y
    reoptimize_every: 2w
`

func mustParse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("site.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestLaterEntriesOverrideKeyByKey(t *testing.T) {
	c := mustParse(t, sample)
	plain := Series{Settings: detector.Settings{FalseAlertInterval: 720 * time.Hour}, Sentinels: ingest.DefaultSentinels()}
	one := plain
	one.Limits, one.StaleAfter = detector.Range{Low: new(0.2), High: new(4.0)}, 90*time.Minute
	both := one
	both.Limits, both.Sentinels = detector.Range{High: new(10.0)}, []float64{7999}
	for name, want := range map[string]Series{"works/ph": plain, "works/chlorine": one, "Mühle 2/chlorine": both} {
		station, variable, _ := strings.Cut(name, "/")
		if got := c.For(station, variable); !reflect.DeepEqual(got, want) {
			t.Errorf("%s has %+v, want %+v", name, got, want)
		}
	}
	want := []detector.GroupSettings{{
		Name: "007", Targets: []string{"0340/flow"}, Controls: []string{"north/flow", "south/flow"},
		Change: 0.15, FalseAlertInterval: 5 * 365 * 24 * time.Hour, ReoptimizeEvery: 14 * 24 * time.Hour,
	}}
	if !reflect.DeepEqual(c.Groups, want) {
		t.Errorf("groups are %+v, want %+v", c.Groups, want)
	}
}

func TestAnEntryCanUndoTheDefaults(t *testing.T) {
	got := mustParse(t, `
defaults: {false_alert_interval: 1d, stale_after: never, limits: {low: 1}}
series: [{match: "*", false_alert_interval: auto, stale_after: auto, limits: {}, sentinels: []}]`).For("a", "x")
	if !reflect.DeepEqual(got, Series{}) {
		t.Errorf("got %+v", got)
	}
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		pattern, station, variable string
		want                       bool
	}{
		{"*/DO*", "a", "DO mg/L", true},
		{"*/DO mg/L", "a", "DO mg/L", true},
		{"*/Turbidity [NTU]", "a", "Turbidity [NTU]", true},
		{"well-[1-3]/?h", "well-2", "ph", true},
		{"well-[1-3]/?h", "well-4", "ph", false},
		{"well/*", "well-2", "ph", false},
		{"*/pH", "a", "ph", false},
	} {
		got := mustParse(t, `series: [{stale_after: never, match: "`+c.pattern+`"}]`).For(c.station, c.variable).StaleAfter == Never
		if got != c.want {
			t.Errorf("%s matches %s/%s: %v", c.pattern, c.station, c.variable, got)
		}
	}
}

func TestOtherSpellingsMeanTheSame(t *testing.T) {
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, mark).NewEncoder().String(sample)
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	for name, pair := range map[string][2]string{
		"comment only":  {"", "# nothing yet\n"},
		"empty JSON":    {"", "{}"},
		"bare sections": {"", "---\ndefaults:\nseries:\ngroups:\n---\n"},
		"mark only":     {"", "\ufeff"},
		"mark and CRLF": {sample, "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n")},
		"UTF-16LE":      {sample, utf16(unicode.LittleEndian, unicode.UseBOM)},
		"UTF-16BE":      {sample, utf16(unicode.BigEndian, unicode.UseBOM)},
		"unmarked":      {sample, utf16(unicode.LittleEndian, unicode.IgnoreBOM)},
		"JSON":          {"series: [{match: a/x, limits: {low: 0.00001}}]", "{\n\t\"series\": [{\"match\":\"a\\/x\",\n\t\t\"limits\":{\"low\":1e-05}}]\n}"},
		"anchors": {
			"series: [{match: a/x, stale_after: 1h}, {match: b/x, stale_after: 1h}]",
			"series: [&first {match: a/x, stale_after: 1h}, {<<: *first, match: b/x}]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			if got, want := mustParse(t, pair[1]).Describe(), mustParse(t, pair[0]).Describe(); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestErrorsNameTheFileTheLineAndTheKey(t *testing.T) {
	for text, want := range map[string]string{
		"\nalerts: {}":           `line 2: unknown key "alerts"`,
		"defaults:\n  stale: 1h": `line 2: defaults: unknown key "stale"`,
		"defaults:\n  stale_after: 1h\n  stale_after: 2h":       "line 3: defaults: stale_after is given twice",
		"defaults:\n  stale_after: 30":                          `line 2: defaults.stale_after: "30" is not a duration`,
		"defaults:\n  stale_after:":                             "line 2: defaults.stale_after: expected a duration such as 30d, and found nothing",
		"defaults:\n  limits: {low: 0,2}":                       `line 2: defaults.limits: unknown key "2"`,
		"defaults:\n  limits: {low: .nan}":                      "line 2: defaults.limits.low: expected a number",
		"defaults:\n  sensor_range: {low: 4, high: 1}":          "line 2: defaults.sensor_range: low (4) must be below high (1)",
		"defaults:\n  sentinels: [1, Ice]":                      "line 2: defaults.sentinels[2]: expected a number",
		"defaults:\n\tstale_after: 1h":                          "line 2: indent with spaces",
		"series:\n  match: a/x":                                 "line 2: series: expected a list",
		"series:\n- limits: {}":                                 "line 2: series[1]: match is missing",
		"series:\n- match: chlorine":                            `line 2: series[1].match: "chlorine" is not station/variable`,
		"series:\n- match: a/[x":                                `line 2: series[1].match: "a/[x" is not a valid pattern`,
		"series:\n- match: */x":                                 "line 2: put a pattern that begins with * in quotes",
		"groups:\n- targets: [a/x]":                             "line 2: groups[1]: name is missing",
		"groups:\n- name: g":                                    `line 2: groups[1]: group "g" has no targets`,
		"groups:\n- {name: g, targets: [a/*]}":                  "line 2: groups[1].targets[1]: expected one series",
		"groups:\n- {name: g, targets: [a/x], controls: [a/x]}": `line 2: groups[1]: group "g" lists a/x twice`,
		"groups:\n- {name: g, targets: [a/x], change: 10}":      "line 2: groups[1].change: expected a fraction",
		"groups:\n- {name: g, targets: [a/x]}\n- name: g":       "line 3: groups[2].name: another group",
		"defaults:\n  stale_after:\u00a01h":                     "line 2: this line has a no-break space",
		"```yaml\ndefaults:\n```":                               "line 1: remove the ```",
		"{\n// note\n\"series\": [],\n\"groups\": []}":          "line 2: ",
		"capacity: {series: 0}":                                 "line 1: capacity.series: expected a whole number",
		"defaults: {}\n---\nseries: []":                         "line 2: a second document",
		"# M\xfchle":                                            "line 1: this is not UTF-8",
		"station,variable,time,value":                           "line 1: expected keys and values",
		"defaults: &loop {<<: *loop, x: 1}":                     `line 1: defaults: unknown key "x"`,
	} {
		if _, err := Parse("site.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), "site.yaml "+want) {
			t.Errorf("%q gave\n%v\nwant\nsite.yaml %s", text, err, want)
		}
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"45s": 45 * time.Second, "0.5s": 500 * time.Millisecond, "1h30m": 90 * time.Minute, "1.5 d": 36 * time.Hour,
		"2w": 336 * time.Hour, "1y": 8760 * time.Hour, "292y": 292 * 8760 * time.Hour,
	} {
		got, err := ParseDuration(text)
		again, _ := ParseDuration(FormatDuration(got))
		if err != nil || got != want || again != want {
			t.Errorf("%s is %v (%v), and %v when written again; want %v", text, got, err, again, want)
		}
	}
	for _, text := range []string{"", "30", "0d", "-1h", "5ms", "3M", "1mo", "2 months", "1,5d", "293y", "1e3s"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestBundleRebuildsTheConfig(t *testing.T) {
	for _, c := range []*Config{Default(), mustParse(t, sample)} {
		again, err := FromBundle(c.Bundle())
		if err != nil || again.Describe() != c.Describe() || !slices.Equal(again.Bundle(), c.Bundle()) {
			t.Errorf("%s came back as %+v (%v)", c.Bundle(), again, err)
		}
	}
	if _, err := FromBundle([]byte(`{"format": 2}`)); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer format gave %v", err)
	}
}

func TestTheManualIsCompleteAndItsExamplesAreValid(t *testing.T) {
	manual, err := os.ReadFile(filepath.Join(records.ModuleRoot(t), "docs", "reference", "config.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range seriesKeyNames() {
		if !strings.Contains(string(manual), "| `"+key+"` |") {
			t.Errorf("the manual lacks %s", key)
		}
	}
	examples := regexp.MustCompile("(?s)```yaml\r?\n(.*?)```").FindAllSubmatch(manual, -1)
	if len(examples) == 0 {
		t.Error("the manual has no example")
	}
	for _, example := range examples {
		mustParse(t, string(example[1]))
	}
}
