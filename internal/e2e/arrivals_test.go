package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// sendDated sends in one message that many readings of a variable, a step apart, with values that never repeat.
func (d *daemon) sendDated(station, variable string, from time.Time, count int, step time.Duration) {
	d.t.Helper()
	items := make([]string, count)
	for i := range items {
		value := float64(i%7) + float64(time.Now().Nanosecond())/1e9
		items[i] = fmt.Sprintf(`{"time":%q,"value":%v}`, from.Add(time.Duration(i)*step).Format(time.RFC3339Nano), value)
	}
	d.send("gauge.obs."+station+"."+variable, "["+strings.Join(items, ",")+"]")
}

// staleAlerts returns the announced alerts of kind stale, as "firing clock a", in order, and their summaries.
func (d *daemon) staleAlerts() (lines []string, summaries map[string]string) {
	d.t.Helper()
	summaries = map[string]string{}
	for _, e := range decode(d.t, d.published()) {
		if e.Kind == detector.KindStale {
			line := strings.TrimSpace(fmt.Sprint(e.State, " ", e.Topic, " ", e.Station))
			lines, summaries[line] = append(lines, line), e.Summary
		}
	}
	return lines, summaries
}

// reportUntil has loggers report a few times a second, until the alerts include some lines. Each has words that its summary must hold.
func (d *daemon) reportUntil(report func(), want map[string]string) {
	d.t.Helper()
	const cadence = 300 * time.Millisecond
	var summaries map[string]string
	eventually(d.t, fmt.Sprint(want), func() bool {
		report()
		time.Sleep(cadence)
		_, summaries = d.staleAlerts()
		for line := range want {
			if summaries[line] == "" {
				return false
			}
		}
		return true
	})
	for line, words := range want {
		if !strings.Contains(summaries[line], words) {
			d.t.Errorf("%s says %q, which lacks %q", line, summaries[line], words)
		}
	}
}

// expectStale checks all the alerts of kind stale, in any order.
func (d *daemon) expectStale(want ...string) {
	d.t.Helper()
	if got, summaries := d.staleAlerts(); !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		d.t.Errorf("the alerts are %q, want %q; they say %q", got, want, summaries)
	}
}

func TestLoggersWithWrongClocksAreNamed(t *testing.T) {
	t.Parallel()
	const quarter, day = 15 * time.Minute, 24 * time.Hour
	d := startDaemon(t, "--config", writeFile(t, "c.yaml", "defaults: {stale_after: 1h}\n"))
	began, year2000 := time.Now(), time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	offsets := map[string]time.Duration{"reset": year2000.Sub(began), "set-back": -time.Hour, "local-time": 7 * time.Hour}
	for _, station := range []string{"reset", "set-back", "burst", "buffer"} {
		d.sendDated(station, "x", began.Add(-2024*quarter), 2000, quarter)
	}
	for _, station := range []string{"reset", "set-back", "burst", "buffer", "young", "month", "2019", "stray"} {
		d.sendDated(station, "x", began, 1, 0)
	}
	d.sendDated("burst", "x", year2000, 5, quarter)
	d.sendDated("young", "x", year2000, 5, quarter)
	d.sendDated("buffer", "x", began.Add(-24*quarter), 24, quarter)
	d.sendDated("month", "x", began.Add(-30*day), 30*96, quarter)
	d.sendDated("2019", "x", time.Date(2019, 1, 1, 0, 0, 0, 0, time.UTC), 365*24, time.Hour)
	d.sendDated("stray", "x", began.Add(8*time.Hour), 1, 0)
	report := func() {
		for station, offset := range offsets {
			d.sendDated(station, "x", time.Now().Add(offset), 1, 0)
			d.sendDated(station, "y", time.Now().Add(offset), 1, 0)
		}
	}
	firing := map[string]string{
		"firing clock reset": "years behind", "firing clock burst": "years behind", "firing clock young": "years behind",
		"firing clock set-back": "1 hour behind", "firing clock local-time": "7 hours ahead",
	}
	d.reportUntil(report, firing)
	if status := d.operate(0, "status"); !strings.Contains(status, "The clock of station local-time") {
		t.Errorf("the status is %s", status)
	}

	d.crashAndRestart()
	offsets["reset"], offsets["set-back"] = 0, 0
	d.reportUntil(report, map[string]string{"resolved clock reset": "right again", "resolved clock set-back": "right again"})
	d.expectStale("firing clock reset", "firing clock burst", "firing clock young", "firing clock set-back", "firing clock local-time",
		"resolved clock reset", "resolved clock set-back")
}

func TestReadingsDroppedInBulkRaiseAlerts(t *testing.T) {
	t.Parallel()
	const quarter = 15 * time.Minute
	config := writeFile(t, "c.yaml", "defaults: {stale_after: 1h}\ncapacity: {series: 4}\n")
	d := startDaemon(t, "--config", config)
	began := time.Now()
	for _, station := range []string{"late", "stopped", "firmware", "sound"} {
		d.sendDated(station, "x", began.Add(-1999*quarter), 2000, quarter)
	}
	d.sendDated("sound", "x", began.Add(-1999*quarter), 2000, quarter)
	d.send("gauge.obs.sound.x", "{")
	d.reportUntil(func() {
		d.sendDated("late", "x", time.Now(), 1, 0)
		d.sendDated("late", "x", time.Now().Add(-100*time.Hour-time.Minute), 3, quarter)
		d.sendDated("stopped", "x", began, 1, 0)
		d.send("gauge.obs.gateway", `{"station":"firmware","reading":{"x":4.2}}`)
		d.send("gauge.obs.unknown", "\x01\x02")
		d.sendDated("one-too-many", "x", time.Now(), 1, 0)
	}, map[string]string{
		"firing dropped late": "send each series in time order", "firing dropped stopped": "clock has stopped",
		"firing dropped firmware": "check the format", "firing dropped unknown": "check the format", "firing capacity": "raise capacity.series",
	})

	d.kill()
	d.args = []string{"--config", writeFile(t, "c.yaml", "defaults: {stale_after: 1h}\n")}
	d.crashAndRestart()
	d.reportUntil(func() {
		for _, station := range []string{"late", "stopped", "firmware"} {
			d.sendDated(station, "x", time.Now(), 30, time.Millisecond)
		}
	}, map[string]string{"resolved dropped late": "no longer", "resolved dropped stopped": "no longer", "resolved dropped firmware": "no longer", "resolved capacity": "No more"})
	lines, _ := d.staleAlerts()
	if firing := slices.DeleteFunc(lines, func(line string) bool { return !strings.HasPrefix(line, "firing") }); len(firing) != 5 {
		t.Errorf("these fired: %q", firing)
	}
}

// startShiftingProxy stands between a daemon and a NATS server, and adds an offset to the times
// at which delivered messages were stored, as if the server's clock were wrong. It returns its URL.
func startShiftingProxy(t *testing.T, serverURL string, offset *atomic.Int64) string {
	listener, err := net.Listen("tcp", freePort)
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", strings.TrimPrefix(serverURL, "nats://"))
			if err != nil {
				_ = client.Close()
				continue
			}
			go func() { _, _ = io.Copy(server, client); _ = server.Close() }()
			go func() { _ = shiftStoredTimes(client, bufio.NewReader(server), offset); _ = client.Close() }()
		}
	}()
	return "nats://" + listener.Addr().String()
}

// shiftStoredTimes copies the NATS protocol. A delivery's reply subject ends in its stored time and the backlog.
func shiftStoredTimes(to io.Writer, from *bufio.Reader, offset *atomic.Int64) error {
	for {
		line, err := from.ReadString('\n')
		if err != nil {
			return err
		}
		var payload int64
		if words := strings.Fields(line); len(words) > 3 && strings.HasSuffix(words[0], "MSG") {
			payload, _ = strconv.ParseInt(words[len(words)-1], 10, 64)
			payload += int64(len("\r\n"))
			if tokens := strings.Split(words[3], "."); strings.HasPrefix(words[3], "$JS.ACK.GAUGE_OBS.") {
				stored, _ := strconv.ParseInt(tokens[len(tokens)-2], 10, 64)
				tokens[len(tokens)-2] = strconv.FormatInt(stored+offset.Load(), 10)
				line = strings.Replace(line, words[3], strings.Join(tokens, "."), 1)
			}
		}
		if _, err := io.WriteString(to, line); err != nil {
			return err
		}
		if _, err := io.CopyN(to, from, payload); err != nil {
			return err
		}
	}
}

func TestAWrongClockAtNATSIsNamedOnceAndSilenceIsStillNoticed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		before, after time.Duration
		words         string
		args          []string
	}{
		"90 s behind":                 {-90 * time.Second, -90 * time.Second, "seconds behind", nil},
		"an hour back":                {0, -time.Hour, "hour", nil},
		"two days back, in a cluster": {0, -48 * time.Hour, "2 days behind", []string{"--cluster", "--cluster-partitions", "2"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := &trial{daemon: &daemon{t: t}}
			server.useOutsideServer()
			var offset atomic.Int64
			offset.Store(int64(c.before))
			proxy := startShiftingProxy(t, server.server.URL(), &offset)
			pager := newInbox(t, func(_ http.Header, body []byte) []string {
				e := decode(t, []string{string(body)})[0]
				if e.Limit != "" {
					return nil
				}
				return []string{fmt.Sprint(e.State, " ", e.Topic)}
			})
			config := writeFile(t, "c.yaml", fmt.Sprintf(`
defaults: {stale_after: 80s}
series: [{match: dead/*, stale_after: 4s}, {match: a/x, limits: {low: 0.2}}]
alerting: {webhooks: [{url: %q}]}`, pager.url))
			d := startDaemon(t, append(c.args, "--nats-url", proxy, "--config", config)...)
			if c.args != nil {
				awaitSharing(t, 2, d)
			}
			report := func() {
				d.send("gauge.obs.a.x", "4.2")
				d.sendDated("b", "x", time.Now(), 1, 0)
				d.sendDated("c", "x", time.Now(), 1, 0)
			}
			report()
			d.send("gauge.obs.dead.x", "4.2")
			eventually(t, "the first readings", func() bool { return d.scrape()[`observations_total{result="accepted"}`] == 4 })
			offset.Store(int64(c.after))
			d.reportUntil(report, map[string]string{"firing host_clock": c.words, "firing silence dead": " seconds, since"})
			if counts := d.scrape(); counts[`observations_total{result="late"}`]+counts[`observations_total{result="rejected"}`] > 0 {
				t.Errorf("readings were dropped: %v", counts)
			}
			d.send("gauge.obs.a.x", "0.02")
			eventually(t, "a limit alert for the reading without a time", func() bool {
				return slices.ContainsFunc(d.incidents("?state=all"), func(e alerts.Event) bool { return e.Limit == "low" && !e.Late })
			})
			offset.Store(0)
			d.reportUntil(report, map[string]string{"resolved host_clock": "agrees"})
			d.expectStale("firing host_clock", "firing silence dead", "resolved host_clock")
			pager.await(t, "firing host_clock", "firing silence", "resolved host_clock")
			if open := d.incidents(""); slices.ContainsFunc(open, func(e alerts.Event) bool { return e.Topic == alerts.TopicHostClock }) {
				t.Errorf("open are %+v", open)
			}
		})
	}
}
