package e2e

import (
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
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
	expectSameAlerts(t, "the alert stream", got, want)
	if latest, listed := latestByID(want), latestByID(d.incidents("?state=all")); !reflect.DeepEqual(listed, latest) {
		t.Errorf("the API's %d incidents differ from replay's %d", len(listed), len(latest))
	}
	t.Logf("%d alerts agree after %d kills", len(got), crashes)
}

func TestSimulatedNetworkGivesTheAlertsOfReplay(t *testing.T) {
	t.Parallel()
	const span = 70 * 24 * time.Hour
	start := time.Date(2021, 4, 1, 0, 0, 0, 0, time.UTC)
	var readings []ingest.Observation
	for network := simulate.New(7, start, simulate.Faults(start.Add(span/4))); network.Now().Before(start.Add(span)); {
		readings = network.Step(readings)
	}
	rows := []byte(ingest.CSVHeader + "\n")
	for _, reading := range readings {
		rows = append(ingest.AppendCSV(rows, reading), '\n')
	}
	// Silence goes by the wall clock, which replay does not have.
	config := strings.Replace(simulate.Config, "stale_after: 5s", "stale_after: never", 1)
	expectReplayDespiteCrashes(t, writeFile(t, "config.yaml", config), span, float64(len(readings)), writeFile(t, "simulated.csv", string(rows)))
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

func TestDanubeGroupFindsARaisedTarget(t *testing.T) {
	t.Parallel()
	rows := readRecord(t, "danube/discharge.csv.gz")
	header, target := rows[0], slices.Index(rows[0], "s06_donau")
	from := func(date string) int {
		return slices.IndexFunc(rows[1:], func(row []string) bool { return row[0] >= date }) + 1
	}
	change, end := from("1985"), from("1986")
	config := writeFile(t, "config.yaml", `groups:
  - name: donau
    targets: [danube/s06_donau]
    controls: [danube/s07_donau, danube/s08_donau, danube/s20_lech]
    false_alert_interval: 5y
`)
	unchanged := replay(t, config, writeRows(t, "danube.csv", rows[:end], len(header)))
	for _, row := range rows[change:end] {
		if flow, err := strconv.ParseFloat(row[target], 64); err == nil {
			row[target] = fmt.Sprint(1.1 * flow)
		}
	}

	d := startDaemon(t, "--config", config)
	publish := func(part [][]string) map[string]float64 {
		launch(t, "publish", "--nats-url", d.natsURL, writeRows(t, "danube.csv", append([][]string{header}, part...), len(header))).expectExit(0)
		return d.settle()
	}
	early, late := publish(rows[1:from("1970")]), publish(rows[from("1970"):change])
	moved := 0.0
	for _, control := range []string{"s07_donau", "s08_donau", "s20_lech"} {
		name := `group_weight{group="donau",role="control",series="danube/` + control + `"}`
		t.Logf("%s: %.3f in 1970, %.3f in 1985", control, early[name], late[name])
		moved += math.Abs(late[name] - early[name])
	}
	if detection := `group_time_to_detection_seconds{group="donau"}`; !(moved > 0.01 && early[detection] > 0 && late[detection] > 0) {
		t.Errorf("the weights moved by %g in 15 years, and the time to detection from %g to %g s", moved, early[detection], late[detection])
	}

	before := len(d.published())
	publish(rows[change:end])
	for _, e := range decode(t, d.published()[before:]) {
		caused := !slices.ContainsFunc(unchanged, func(u alerts.Event) bool { return u.ID == e.ID })
		if caused && e.Kind == detector.KindTargetControl && e.State == alerts.Firing && e.Group == "donau" && e.To != nil && *e.To > *e.From {
			t.Logf("%s: %s", e.Time.Format(time.DateOnly), e.Summary)
			return
		}
	}
	t.Error("a year with the target raised 10% gave no target_control alert")
}
