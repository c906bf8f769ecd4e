package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// inFolderWith moves the test into a new folder that holds the given files.
func inFolderWith(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func textOfFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

const replayHeader = "station,variable,time,value\n"

func TestReplayTakesFilesInTimeOrderAndWritesAlertsAndFlags(t *testing.T) {
	inFolderWith(t, map[string]string{
		"site.yaml": `series: [{match: "*/chlorine", limits: {high: 4}}, {match: "*/clorine", stale_after: 1h}]`,
		"later.csv": replayHeader + "works,chlorine,2024-03-01T00:30:00Z,5.5\nworks,chlorine,2999-01-01T00:00:00Z,1\n",
		"first.csv": replayHeader + "works,chlorine,2024-03-01T00:00:00Z,1\nworks,chlorine,2024-03-01T00:00:00Z,1\nworks,chlorine,2024-03-01T00:15:00Z,-9999\n",
	})
	got := gaugewatch(t, "replay", "later.csv", "first.csv", "--config", "site.yaml", "--alerts", "alerts.jsonl", "--flags", "flags.csv")
	for _, want := range []string{"3 accepted, 1 duplicate, 0 late, 1 rejected", "2999-01-01", "1 range", "works/chlorine", "no series matches */clorine"} {
		if got.code != 0 || !strings.Contains(got.stdout, want) {
			t.Errorf("got %+v, want %q", got, want)
		}
	}

	var event alerts.Event
	written := textOfFile(t, "alerts.jsonl")
	if err := json.Unmarshal([]byte(written), &event); err != nil || event.Kind != "range" || event.Time.Minute() != 30 || !slices.Equal(event.Series, []string{"works/chlorine"}) {
		t.Errorf("the alerts are %s (%v)", written, err)
	}
	rows, err := csv.NewReader(strings.NewReader(textOfFile(t, "flags.csv"))).ReadAll()
	if err != nil || len(rows) != 4 || !slices.Equal(rows[2][:6], []string{"works", "chlorine", "2024-03-01T00:15:00Z", "", "9", ""}) {
		t.Errorf("the flags are %q (%v)", rows, err)
	}

	piped := gaugewatch(t, "replay", "first.csv", "later.csv", "--config", "site.yaml", "--alerts", "-")
	if piped.stdout != written || !strings.Contains(piped.stderr, "3 accepted") {
		t.Errorf("got %+v, want the same alert alone on stdout", piped)
	}
}

func TestReplayWritesEmptyOutputs(t *testing.T) {
	inFolderWith(t, map[string]string{"in.csv": replayHeader, "alerts.jsonl": "old"})
	got := gaugewatch(t, "replay", "in.csv", "--alerts", "alerts.jsonl", "--flags", "flags.csv")
	if got.code != 0 || textOfFile(t, "alerts.jsonl") != "" || textOfFile(t, "flags.csv") != "station,variable,time,value,flag,outlier_score,tests\n" {
		t.Errorf("got %+v", got)
	}
}

func TestReplayOverwritesNothingWhenItRefuses(t *testing.T) {
	files := map[string]string{"in.csv": replayHeader + "a,x,2024-03-01T00:00:00Z,1\n", "site.yaml": "{}", "bad.yaml": "limits: 3", "old.jsonl": "old"}
	inFolderWith(t, files)
	if err := os.Link("in.csv", "link.csv"); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]int{
		"--flags ./in.csv":                      2,
		"--report in.csv":                       2,
		"--flags link.csv":                      2,
		"--config site.yaml --alerts site.yaml": 2,
		"--alerts new --flags ./new":            2,
		"--alerts - --flags -":                  2,
		"--alerts old.jsonl --config bad.yaml":  1,
		"--alerts old.jsonl absent.csv":         1,
		"--alerts absent/alerts.jsonl":          1,
	} {
		if got := gaugewatch(t, strings.Fields("replay in.csv "+args)...); got.code != want {
			t.Errorf("%s gave %+v, want exit %d", args, got, want)
		}
	}
	for name, text := range files {
		if textOfFile(t, name) != text {
			t.Errorf("%s was changed", name)
		}
	}
}

func TestReplaySummaryIsBounded(t *testing.T) {
	var text strings.Builder
	for i := range 500 {
		fmt.Fprintf(&text, "s%d,x,2024-03-01T00:00:00Z,1\n", i)
	}
	inFolderWith(t, map[string]string{"in.csv": replayHeader + text.String()})
	if got := gaugewatch(t, "replay", "in.csv"); !strings.Contains(got.stdout, "500 at 500 stations") || !strings.Contains(got.stdout, "470 more") || strings.Count(got.stdout, "\n") > 40 {
		t.Errorf("got %+v", got)
	}
}

func TestReplayWritesAReportEvenWhenEmpty(t *testing.T) {
	inFolderWith(t, map[string]string{"in.csv": replayHeader})
	got := gaugewatch(t, "replay", "in.csv", "--report", "report.html")
	if got.code != 0 || !strings.Contains(textOfFile(t, "report.html"), "There were no readings") {
		t.Errorf("got %+v", got)
	}
}
