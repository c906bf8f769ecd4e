package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/nats.go/jetstream"
)

// expectCounts waits for the accepted readings, since not every way in is
// acknowledged, and then checks that nothing else was stored.
func (d *daemon) expectCounts(accepted, rejected float64) {
	d.t.Helper()
	count := func(values map[string]float64, result string) float64 {
		return values[`observations_total{result="`+result+`"}`]
	}
	eventually(d.t, "the readings", func() bool {
		values := d.scrape()
		return count(values, "accepted")+count(values, "rejected") >= accepted+rejected
	})
	values := d.settle()
	for result, want := range map[string]float64{"accepted": accepted, "rejected": rejected, "duplicate": 0, "late": 0} {
		if got := count(values, result); got != want {
			d.t.Errorf("%v readings are %s, want %v", got, result, want)
		}
	}
}

func TestMQTTReadingsAreStoredOnceUnderTheirNames(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, "--mqtt-listen", freePort)
	address := d.await(`"mqtt":"(.*?)"`)[1]
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://" + address).SetClientID("logger").SetAutoReconnect(false))
	done := func(token mqtt.Token) error {
		if !token.WaitTimeout(waitLimit) {
			t.Fatal("no answer from the MQTT listener")
		}
		return token.Error()
	}
	check(t, done(client.Connect()))
	defer client.Disconnect(0)
	rejected := d.subscribe("gauge.rejected")

	topics := map[string]string{
		"mendon/ph":          `station="mendon",unit="",variable="ph"`,
		"St.%20Mary/pm2.5":   `station="St. Mary",unit="",variable="pm2.5"`,
		".a..b./DO%20mg%2FL": `station=".a..b.",unit="",variable="DO mg/L"`,
		"Müritz/":            `station="Müritz",unit="",variable="value"`,
		"*/>":                `station="*",unit="",variable=">"`,
	}
	for topic := range topics {
		for qos := range byte(3) {
			check(t, done(client.Publish("gauge/obs/"+topic, qos, qos == 1, fmt.Sprintf(`{"ts":%d,"value":7}`, 1559416500+int(qos)))))
		}
	}
	check(t, done(client.Publish("gauge/obs/telegraf", 1, false, usualPoint)))
	check(t, done(client.Publish("gauge/obs/a/b/c", 1, false, "1")))
	expectContains(t, rejected(), "%2F")
	d.expectCounts(float64(3*len(topics)+2), 1)
	values := d.scrape()
	for topic, labels := range topics {
		if values["series_value{"+labels+"}"] != 7 {
			t.Errorf("topic %s gave no series with %s", topic, labels)
		}
	}
	if done(client.Publish("gauge/obs/St Mary/ph", 1, false, "7")) == nil {
		t.Error("a topic with a space, which the server cannot store, was acknowledged")
	}
	d.await(`not supported`)
	client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://" + address).SetAutoReconnect(false))
	check(t, done(client.Connect()))
	if done(client.Publish("gauge/obs/a", 1, false, make([]byte, 1<<20+1))) == nil {
		t.Error("a message over the limit was acknowledged")
	}

	taken := launch(t, "run", "--http", freePort, "--nats-listen", freePort, "--mqtt-listen", address)
	taken.expectExit(1)
	expectContains(t, taken.text(), "pass another with --mqtt-listen")
}

const usualPoint = "water,station=works turbidity=4.2,chlorine=0.8 1559416500000000000\n"

func TestPostedReadingsAreStoredBeforeTheAnswer(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	zipped := func(text string) string {
		var buffer bytes.Buffer
		w := gzip.NewWriter(&buffer)
		_, err := io.WriteString(w, text)
		check(t, err)
		check(t, w.Close())
		return buffer.String()
	}
	atLimit := `{"station":"full","value":1}`
	atLimit += strings.Repeat(" ", 1<<20-len(atLimit))
	for _, c := range []struct {
		query, header, body string
		status              int
		want                string
	}{
		{"", "", `[{"station":"a","value":1},{"value":2}]`, 200, `"stored":1,"rejected":1,"rejections":[{"reason":"neither the payload nor`},
		{"", "Content-Encoding: gzip", zipped(usualPoint + "water x=\n"), 200, `"stored":2,"rejected":1,"rejections":[{"reason":"line 2: `},
		{"?station=St.+Mary&variable=a//b", "", "4.2", 200, `{"stored":1,"rejected":0,"rejections":[],"sequence":3}`},
		{"?station=a", "", "high", 400, `"error":"no usable reading: value \"high\"`},
		{"", "", atLimit, 200, `"stored":1`},
		{"", "", atLimit + " ", 413, "over 1 MiB"},
		{"", "", zipped(atLimit + " "), 413, "over 1 MiB"},
		{"", "Content-Encoding: gzip", zipped(usualPoint)[:40], 400, "cut short"},
		{"", "Content-Encoding: br", usualPoint, 415, "gzip"},
		{"", "", "", 400, "empty"},
		{"", "Sec-Fetch-Site: cross-site", usualPoint, 403, "another site"},
		{"", "Origin: https://example.org", usualPoint, 403, "another site"},
	} {
		if status, answer := d.upload(c.query, c.header, c.body); status != c.status || !strings.Contains(answer, c.want) {
			t.Errorf("%.50q with %q gave %d %s, want %d and %s", c.body, c.header, status, answer, c.status, c.want)
		}
	}
	d.expectCounts(5, 3)
	if d.scrape()[`series_value{station="St. Mary",unit="",variable="a//b"}`] != 4.2 {
		t.Error("the parameters did not name the series")
	}

	stream, err := d.js.Stream(t.Context(), "GAUGE_OBS")
	check(t, err)
	settings := stream.CachedInfo().Config
	settings.MaxMsgs, settings.Discard = 5, jetstream.DiscardNew
	_, err = d.js.UpdateStream(t.Context(), settings)
	check(t, err)
	if status, answer := d.upload("", "", usualPoint); status != 503 || !strings.Contains(answer, "maximum messages") {
		t.Errorf("a full stream gave %d %s", status, answer)
	}
}

func (d *daemon) upload(query, header, body string) (int, string) {
	d.t.Helper()
	return d.change(http.MethodPost, "observations"+query, body, strings.Fields(strings.Replace(header, ":", "", 1))...)
}

func TestFollowOutlivesTheDaemonAndItself(t *testing.T) {
	t.Parallel()
	d := startDaemon(t)
	path, written := writeFile(t, "weir.csv", "time,level\n"), 0
	log := func(rows int) {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		check(t, err)
		for range rows {
			written++
			_, err = fmt.Fprintf(file, "%d,%d\n", 1559416500+900*written, written%7)
			check(t, err)
		}
		check(t, file.Close())
	}
	args := []string{"publish", "--follow", "--nats-url", d.natsURL, "--data-dir", t.TempDir(), path}
	follower := launch(t, args...)
	log(500)
	d.expectCounts(500, 0)

	d.kill()
	log(20)
	follower.await("cannot publish; retrying")
	d.conn.Close()
	d.start()
	d.expectCounts(20, 0)

	follower.stop()
	expectContains(t, follower.text(), "Published 520 readings")
	log(3)
	launch(t, args...)
	d.expectCounts(23, 0)
}
