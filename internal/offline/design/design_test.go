package design

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

const soundStats = `{"targets": ["a"], "controls": ["b"], "mean": [50, 7],
"covariance": [[100, 16], [16, 4]], "length": 20, "period": "year"}`

func TestStatsInAnyUnicode(t *testing.T) {
	texts := []string{soundStats, "\ufeff" + soundStats}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			text, _ := unicode.UTF16(order, mark).NewEncoder().String(soundStats)
			texts = append(texts, text)
		}
	}
	for _, text := range texts {
		if pool, err := ReadStats(strings.NewReader(text), Roles{}); err != nil || pool.Length != 20 || pool.moments.Covariance[1][0] != 16 {
			t.Errorf("%q gave %+v, %v", text, pool, err)
		}
	}
}

func TestBadStatsAreExplained(t *testing.T) {
	for _, c := range [][3]string{
		{"[16, 4]", "[16]", "square"},
		{", [16, 4]", "", "square"},
		{"[16, 4]", "[15, 4]", "both 16 and 15"},
		{"[16, 4]", "[16, 1]", "positive semi-definite"},
		{"[16, 4]", "[16, -4]", "negative variance"},
		{"[16, 4]", "[16, 0]", "never varies"},
		{"[16, 4]", "[null, 4]", "null for a"},
		{"[50, 7]", `["50", 7]`, "without quotes"},
		{"[50, 7]", "[50]", "1 numbers for 2"},
		{`"length"`, `"years"`, `line 2: unknown key "years"`},
		{`"length": 20`, `"mean": [1, 2]`, "given twice"},
		{"20", "2.5", "whole number"},
		{`["b"]`, `["a"]`, "listed twice"},
		{`["b"]`, "[\"\xe9\"]", "UTF-8"},
		{`["a"]`, "[]", `"targets" is missing`},
		{"}", "} {}", "not valid JSON"},
		{soundStats, "", "not valid JSON"},
		{soundStats, "[]", "one JSON object"},
	} {
		if _, err := ReadStats(strings.NewReader(strings.Replace(soundStats, c[0], c[1], 1)), Roles{}); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s in place of %s gave %v, want %q", c[1], c[0], err, c[2])
		}
	}
}

func TestShortNames(t *testing.T) {
	names := []string{"mill/flow", "mill/EC [uS/cm]", "weir/flow", "Weir/stage"}
	for name, want := range map[string][]int{
		"mill/flow": {0}, "EC [uS/cm]": {1}, "weir": {2}, " STAGE ": {3}, "*/flow": {0, 2}, "m*l": {0, 1}, "*": {0, 1, 2, 3},
		"mill": nil, "flow": nil, "WEIR": nil, "": nil, "x*": nil,
	} {
		if got, err := find(name, names); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%q gave %v, %v; want %v", name, got, err, want)
		}
	}
}

func poolOf(roles Roles, columns map[string][]float64) (*Pool, error) {
	records := Records{Roles: roles}
	for _, station := range []string{"a", "b", "c"} {
		for i, value := range slices.Backward(columns[station]) {
			if err := records.Add(ingest.Observation{Station: station, Variable: "v", Time: time.Unix(int64(i)*900, 0), Value: value}); err != nil {
				return nil, err
			}
		}
	}
	return records.Pool()
}

func TestRecordsAlignOnCommonPeriods(t *testing.T) {
	gap := math.NaN()
	pool, err := poolOf(Roles{Targets: []string{"b"}, Controls: []string{"a"}}, map[string][]float64{
		"a": {1, 2, gap, 4, 5, 6, 7}, "b": {gap, 20, 30, 40, 60}, "c": {gap},
	})
	if err != nil || !slices.EqualFunc(pool.rows, [][]float64{{20, 2}, {40, 4}, {60, 5}}, slices.Equal) || len(pool.warnings) != 1 || pool.period != "15m period" {
		t.Errorf("got %+v, %v", pool, err)
	}
}

// Few distinct values make constant, duplicate and zero-mean series common.
func TestAwkwardRecordsNeverGiveNaN(t *testing.T) {
	random, answered := rand.New(rand.NewPCG(1, 2)), 0
	for run := range 600 {
		columns, length := map[string][]float64{}, 1+random.IntN(9)
		for _, station := range []string{"a", "b", "c"} {
			values, scale := []float64{1, -1, 0, 1, 2, math.NaN()}[:1+random.IntN(6)], []float64{1, 0.1, 1e-30, 1e29}[random.IntN(4)]
			for range length {
				columns[station] = append(columns[station], scale*values[random.IntN(len(values))])
			}
		}
		if run%3 == 0 {
			columns["c"] = columns["a"]
		}
		pool, err := poolOf(Roles{Targets: []string{"a", "b"}[:1+run%2], Controls: []string{"*"}}, columns)
		if err != nil {
			continue
		}
		report, err := pool.Design(t.Context(), Request{Test: targetcontrol.Options{Change: 0.1, Alpha: 0.05, Power: 0.5}, MaxTargets: run % 5, Runs: 20, Group: "g"})
		if err != nil {
			continue
		}
		answered++
		if _, err := json.Marshal(report); err != nil || strings.Contains(report.Text(), "NaN") || strings.Contains(report.Text(), "Inf") {
			t.Fatalf("%v gave %v and\n%s", columns, err, report.Text())
		}
	}
	if answered < 100 {
		t.Errorf("only %d records were answered", answered)
	}
}
