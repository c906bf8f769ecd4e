package e2e

import (
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/records"
)

func replay(t *testing.T, config string, files ...string) []alerts.Event {
	t.Helper()
	out := filepath.Join(t.TempDir(), "alerts.jsonl")
	launch(t, append([]string{"replay", "--config", config, "--alerts", out}, files...)...).expectExit(0)
	data, err := os.ReadFile(out)
	check(t, err)
	return decode(t, slices.Collect(strings.Lines(string(data))))
}

// expectReplayDespiteCrashes publishes files, which cover span and hold about
// that many readings, to a daemon that is killed several times on the way.
func expectReplayDespiteCrashes(t *testing.T, config string, span time.Duration, readings float64, files ...string) {
	want := replay(t, config, files...)
	if len(want) < 4 {
		t.Fatalf("replay gives %d alerts, too few to compare", len(want))
	}
	d := startDaemon(t, "--config", config)
	// Pacing the files over some seconds lets the kills fall among them.
	publisher := launch(t, append([]string{"publish", "--nats-url", d.natsURL, "--speed", fmt.Sprint(span.Seconds() / 4)}, files...)...)
	crashes := 0
	for range 5 {
		var finished bool
		eventually(t, "progress", func() bool {
			sent := publisher.done()
			values := d.scrape()
			finished = sent && values["stream_pending_messages"] == 0
			return finished || values[`observations_total{result="accepted"}`] > readings/12
		})
		if !finished {
			d.crashAndRestart()
			crashes++
		}
	}
	publisher.expectExit(0)
	d.settle()
	if crashes < 2 {
		t.Errorf("only %d kills fell before the end", crashes)
	}

	got := decode(t, d.published())
	for i := range min(len(got), len(want)) {
		if !reflect.DeepEqual(got[i], want[i]) {
			pair, _ := json.MarshalIndent([]alerts.Event{got[i], want[i]}, "", " ")
			t.Fatalf("alert %d differs between the daemon and replay:\n%s", i, pair)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%d alerts, where replay has %d", len(got), len(want))
	}
	latest, listed := map[string]alerts.Event{}, map[string]alerts.Event{}
	for _, e := range want {
		latest[e.ID] = e
	}
	for _, e := range d.incidents("?state=all") {
		listed[e.ID] = e
	}
	if !reflect.DeepEqual(listed, latest) {
		t.Errorf("the API's %d incidents differ from replay's %d", len(listed), len(latest))
	}
	t.Logf("%d alerts agree after %d kills", len(got), crashes)
}

func readRecord(t *testing.T, name string) [][]string {
	t.Helper()
	file, err := os.Open(records.Path(t, name))
	check(t, err)
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	check(t, err)
	rows, err := csv.NewReader(text).ReadAll()
	check(t, err)
	return rows
}

func writeRows(t *testing.T, name string, rows [][]string, columns int) string {
	var text strings.Builder
	for _, row := range rows {
		text.WriteString(strings.Join(row[:columns], ",") + "\n")
	}
	return writeFile(t, name, text.String())
}

func TestLoganRiverGivesTheAlertsOfReplay(t *testing.T) {
	t.Parallel()
	const rawColumns = 6
	var files []string
	readings := 0
	for _, site := range []string{"MainStreet", "Mendon", "TonyGrove", "WaterLab"} {
		rows := readRecord(t, "logan/"+site+"2019.csv.gz")
		files = append(files, writeRows(t, site+".csv", rows, 1+rawColumns))
		readings += rawColumns * len(rows)
	}
	config := writeFile(t, "config.yaml", `series: [{match: "*/turb", limits: {high: 200}}]`)
	expectReplayDespiteCrashes(t, config, 365*24*time.Hour, float64(readings), files...)
}
