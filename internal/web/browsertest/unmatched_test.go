package browsertest

import (
	"testing"

	"github.com/chromedp/chromedp"
)

func TestSettingsThatMatchNothingAreShown(t *testing.T) {
	b := openBrowser(t)
	d, _ := startDaemon(t, `series: [{match: "<b>lab/chlorine", limits: {low: 0.2}}]`, "127.0.0.1:0", t.TempDir())
	f := connect(t, d)
	f.add("<b>Lab", "Chlorine", 0, 1)
	f.flush()
	b.do(chromedp.Navigate(d.PageURL()))
	b.shows("Names to check in the settings", "Nothing so far", "<b>lab/chlorine", "<b>Lab/Chlorine")
	b.visit("#/station/%3Cb%3Elab")
	b.shows(`did you mean "<b>Lab"?`)
}
