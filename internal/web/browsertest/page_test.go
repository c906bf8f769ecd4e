package browsertest

import (
	"fmt"
	"math"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

const settings = `
defaults: {stale_after: never}
series: [{match: "*/chlorine", limits: {high: 4, warn_high: 3.9, rate: {max: 20, per: 1h}}}]
groups: [{name: "<b>50% #1?", targets: ["<script>/chlorine"], controls: ["a.b >/chlorine"]}]
`

// A feed publishes simulated readings, 15 minutes apart from 1 June 2020.
type feed struct {
	*testing.T
	*publish.Publisher
}

func connect(t *testing.T, d *daemon.Daemon) feed {
	publisher, err := publish.Connect(publish.Options{URL: d.NATSURL()})
	must(t, err)
	t.Cleanup(publisher.Close)
	return feed{t, publisher}
}

func (f feed) add(station, variable string, step int, value float64) {
	at := time.Date(2020, time.June, 1, 0, 15*step, 0, 0, time.UTC)
	must(f.T, f.Add(f.Context(), ingest.Observation{Station: station, Variable: variable, Time: at, Value: value, Unit: "<i>"}))
}

func (f feed) flush() { must(f.T, f.Flush(f.Context())) }

func calm(step int) float64 { return 1 + math.Sin(float64(step*step))/20 }

func TestFromAnAlertToItsEvidenceAndBack(t *testing.T) {
	b := openBrowser(t)
	d, _ := startDaemon(t, settings, "127.0.0.1:0", t.TempDir())
	b.do(chromedp.Navigate(d.PageURL()))
	b.shows("No readings yet", "All readings are simulated.")

	f := connect(t, d)
	for step := range 480 {
		f.add("<script>", "chlorine", step, calm(step))
		f.add("a.b >", "chlorine", step, calm(step+1000))
	}
	f.add("<script>", "chlorine", 480, 4.6)
	f.flush()
	b.press("Chlorine at <script> went above its limit")
	b.shows("A reading beyond a limit", "4.6 <i>", "6 Jun 2020 00:00 UTC", "One needless alert in 30 days", "Still open. As of 6 Jun 2020 00:00 UTC, ")
	b.until(`location.hash.startsWith('#/alert/') && $('.band').getBBox().width > 90 && $('.span') && $('.flag')`)
	// The last reading is above the limit's line, and the one before it below.
	b.until(`($('.frame').focus(), true)`)
	b.do(chromedp.KeyEvent(kb.End))
	b.until(`$('.cursor').getBBox().y + 6 < $('.limit').getBBox().y`)
	b.do(chromedp.KeyEvent(kb.ArrowLeft))
	b.until(`$('.cursor').getBBox().y > $('.limit').getBBox().y && $('.readout').textContent.startsWith('5 Jun 2020 23:45 UTC · %.4g')`, calm(479))

	b.do(chromedp.EmulateViewport(360, 700))
	for _, view := range [][]string{
		{"#/series/%3Cscript%3E/chlorine", "<script> / chlorine", "High limit 4", "High warning 3.9", "The limit on change is 20 in", "Still learning"},
		{"#/station/a.b%20%3E", "a.b >", "1 variable"},
		{"#/group/" + url.PathEscape("<b>50% #1?"), "<b>50% #1?", "Time to detection", "a.b >/chlorine"},
		{"#/groups", "1 target, 1 control"},
		{"#/stations", "2 stations", "<script>", "a.b >"},
		{"#/station/%3Cimg%3E", `no station "<img>"`},
		{"#/series/%/x", "no such page"},
		{"#/", "open incident"},
	} {
		b.visit(view[0])
		b.shows(view[1:]...)
		b.until(`!$('main script, main img') && document.documentElement.scrollWidth <= 360`)
	}

	for step := 481; step < 520; step++ {
		f.add("<script>", "chlorine", step, calm(step))
	}
	f.flush()
	b.press("Incidents")
	b.press("Past")
	b.until(`$$('.incident.resolved').some(e => e.textContent.includes('Out of range'))`)
}

func TestTenThousandSeriesThroughARestart(t *testing.T) {
	b, folder := openBrowser(t), t.TempDir()
	d, stop := startDaemon(t, settings, "127.0.0.1:0", folder)
	f := connect(t, d)
	for i := range 10_000 {
		f.add(fmt.Sprintf("well-%04d", i/5), fmt.Sprint("v", i%5), 0, 1)
	}
	f.flush()
	b.do(chromedp.Navigate(d.PageURL() + "/#/stations"))
	b.shows("2,000 stations")
	b.press("Next page")
	b.until(`$$('tbody tr').length === 50 && $('tbody a').textContent === 'well-0050'`)
	b.do(chromedp.SendKeys(chromedp.CSS("input"), "WELL-19"))
	b.shows("100 stations", "well-1900")

	b.until(`($('input').setSelectionRange(2, 4), scrollTo(0, 300), scrollY === 300)`)
	f.add("well-19zz", "v0", 0, 1)
	f.flush()
	b.shows("101 stations")
	b.until(`document.activeElement === $('input') && $('input').selectionStart === 2 && $('input').value === 'WELL-19' && scrollY === 300`)

	stop()
	b.shows("gaugewatch cannot be reached", "101 stations")
	startDaemon(t, settings, strings.TrimPrefix(d.PageURL(), "http://"), folder)
	b.until(`$('#trouble').textContent === '' && !$('.outdated')`)
}

func TestButtonsByKeyboard(t *testing.T) {
	b := openBrowser(t)
	d, _ := startDaemon(t, settings, "127.0.0.1:0", t.TempDir())
	f := connect(t, d)
	for step := range 480 {
		f.add("a.b >", "level", step, calm(step))
	}
	for step := 480; step < 492; step++ {
		f.add("a.b >", "level", step, 5+calm(step))
	}
	f.flush()
	b.do(chromedp.Navigate(d.PageURL()))
	b.press("Level at a.b > rose")

	b.press("Acknowledge")
	b.do(chromedp.KeyEvent("<img> Duty\ton my way"))
	b.until(`window.updated = $('.updated').textContent`)
	b.until(`window.updated !== $('.updated').textContent`) // what was typed outlasts an update
	b.do(chromedp.KeyEvent("\r"))
	b.shows("acknowledged", "<img> Duty", "on my way")

	b.press("Accept new level")
	b.do(chromedp.KeyEvent("Duty\r"))
	b.shows("closed", "Duty accepted the new level")

	b.press("Start maintenance")
	b.do(chromedp.KeyEvent("\t\tsoon\r"))
	b.shows(`Not done: duration: "soon" is not a duration`)
	b.until(`$('[name=duration]').value = '1h'`)
	b.do(chromedp.KeyEvent("\r"))
	b.shows("In maintenance")
	b.press("Overview")
	b.shows("No open incidents", "a.b >/level")
	b.press("End")
	b.until(`!document.body.innerText.includes('In maintenance')`)
}

func TestAnOutageLeadsToTheSilentStations(t *testing.T) {
	b := openBrowser(t)
	d, _ := startDaemon(t, "defaults: {stale_after: 1s}", "127.0.0.1:0", t.TempDir())
	f := connect(t, d)
	for i := range 200 {
		f.add(fmt.Sprint("well-", i%20), "level", i/20, calm(i))
	}
	f.flush()
	b.do(chromedp.Navigate(d.PageURL()))
	b.press("Across the network")
	b.shows("Time without a reading", "the first 12 series")
	b.press("Silent stations")
	b.shows("20 stations", "1 silent")
}
