package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

var reported = Names{
	"WaterLab": {"Chlorine", "pH", "Turbidity [NTU]"}, "north_fork": {"flow"}, "Mühle": {"level"}, "0340": {"flow"},
	"well-1": {"NO2"}, "plant-a": {"flow"}, "plant-b": {"level"}, "Logger-7": {"DO"},
}

func TestNearMatchesOfNames(t *testing.T) {
	for given, want := range map[string]string{
		"waterlab": "WaterLab", " WaterLab ": "WaterLab", "water lab": "WaterLab", "WaterLba": "WaterLab", "WatrLab": "WaterLab", "north-fork": "north_fork",
		"nroth-frok": "north_fork", "Muhle": "Mühle", "340": "0340", "waterlab/ph": "WaterLab/pH", "WaterLab/ch1orine": "WaterLab/Chlorine",
		"waterlab/lead": "WaterLab", "WaterLab/lead": "", "well-2": "", "well-1/NO3": "", "plant-a/level": "", "Logger-7/EC": "", "reservoir": "", "Water*": "",
	} {
		if name := nameAsPattern(given); reported.Near(name.station, name.variable) != want {
			t.Errorf("%q is near %q, want %q", given, reported.Near(name.station, name.variable), want)
		}
	}
}

func TestWhatMatchesNothingIsListedOnceWithItsNearMatch(t *testing.T) {
	c := mustParse(t, `
series:
  - {match: "*/lead"}
  - {match: "*/Chlorine"}
  - {match: "*/chlorine"}
  - {match: "*/chlorine"}
  - {match: "*/Chlorin"}
  - {match: "*/turbidity [ntu]"}
  - {match: "waterlab/*"}
  - {match: "logger-*/do"}
  - {match: "Loger-?/*"}
  - {match: "[a-m]ogger-7/*"}
  - {match: "Logger-8*/*"}
groups: [{name: below-the-mine, targets: [north-fork/flow], controls: [0340/flow]}]
maintenance:
  - {station: WaterLab, start: 2025-01-01T00:00Z, duration: 1h}
  - {station: new-site, start: 2025-01-01T00:00Z, duration: 1h}`)
	want := []Unmatched{
		{KindSeries, "*/chlorine", "*/Chlorine", false}, {KindSeries, "*/Chlorin", "*/Chlorine", false}, {KindSeries, "*/turbidity [ntu]", "*/Turbidity [NTU]", false},
		{KindSeries, "waterlab/*", "WaterLab/*", false}, {KindSeries, "logger-*/do", "Logger-7/DO", false}, {KindSeries, "Loger-?/*", "Logger-7/*", false},
		{KindSeries, "[a-m]ogger-7/*", "Logger-7/*", false}, {KindMaintenance, "WaterLab/PH", "WaterLab/pH", false}, {KindGroup, "north-fork/flow", "north_fork/flow", false},
		{KindSeries, "*/lead", "", false}, {KindSeries, "Logger-8*/*", "", false}, {KindMaintenance, "new-site", "", false},
	}
	if got := c.Unmatched(reported, []Window{{Station: "WaterLab", Variable: "PH"}}); !slices.Equal(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if near := c.NearGroup("Below the mine"); near != "below-the-mine" {
		t.Errorf("the near group is %q", near)
	}
}

func TestASeriesThatAWildcardPassesOverIsNamed(t *testing.T) {
	known := Names{"works": {"chlorine", "ph"}, "Works": {"flow"}, "WaterLab": {"Chlorine", "pH"}}
	c := mustParse(t, `series: [{match: "*/chlorine"}, {match: "works/*"}, {match: "*/ph"}, {match: "*/pH"}]`)
	want := []Unmatched{{KindSeries, "*/chlorine", "WaterLab/Chlorine", true}, {KindSeries, "works/*", "Works/flow", true}}
	if got := c.Unmatched(known, nil); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestAStationThatLacksItsLimitsConditionIsNamed(t *testing.T) {
	known := Names{"east": {"chlorine", "pump"}, "west": {"chlorine", "Pump"}, "north": {"chlorine"}, "south": {"flow"}}
	c := mustParse(t, `series: [{match: "*/chlorine", limits: {low: 0.2, while: {variable: pump, above: 0.5}}}]`)
	want := []Unmatched{{KindWhile, "west/pump", "west/Pump", false}, {KindWhile, "north/pump", "", false}}
	if got := c.Unmatched(known, nil); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestTheSearchForNearMatchesIsBounded(t *testing.T) {
	known := Names{"WaterLab": nil}
	for i := range 2000 {
		known[fmt.Sprint("site-", i)] = nil
	}
	s := newSpeller(known)
	for i := range 2000 {
		s.near(pattern{fmt.Sprint("site-", 2000+i), ""}, false)
	}
	if s.compared > 2000*200 {
		t.Errorf("numbered names took %d comparisons", s.compared)
	}
	s.compared = mostCompared
	if near := s.near(pattern{"waterlab", ""}, false); near != "WaterLab" || s.compared != mostCompared {
		t.Errorf("at the bound, got %q after %d more comparisons", near, s.compared-mostCompared)
	}
}

func TestOnlyAReloadRefusesAnEmptyFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "c.yaml")
	for text, empty := range map[string]bool{
		"": true, " \n\r\n": true, "# none\n": true, "---\n": true, "---\n# none\n---\n...\n": true, "\ufeff": true, "\xff\xfe": true, "null": true,
		"{}": false, "# none\n---\n{}\n": false, "series: []": false,
	} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := Load(path)
		if _, refusal := Reload(path); err != nil || c.Empty() != empty || errors.Is(refusal, ErrEmpty) != empty {
			t.Errorf("%q: Load gave %v, and Reload %v", text, err, refusal)
		}
	}
	if _, err := Reload(""); err != nil {
		t.Errorf("without a file: %v", err)
	}
}
