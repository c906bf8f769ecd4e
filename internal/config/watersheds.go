package config

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

// A Watershed is an inflow model that turns two series of weather into a series of its own.
type Watershed struct {
	// Series is what it yields. Like the drivers, it is station/variable.
	Series                     string
	Precipitation, Temperature string
	Model                      *inflow.Model
	File                       string
	Digest                     string // of the file's contents
	// WarmUp is how long it runs before it yields anything, and SuspendAfter how
	// long it may lack a driver. Both are in days.
	WarmUp, SuspendAfter int
}

const (
	defaultSuspendAfter = 3
	mostDays            = 3650
)

func (w *Watershed) drivers() []string { return []string{w.Precipitation, w.Temperature} }

// unwatched returns the settings of a model's series, which has no sensor to fail.
func unwatched() Series {
	return Series{Settings: detector.Settings{Detectors: []string{}}, StaleAfter: Never}
}

// watersheds also returns the series that the models yield.
func (p *parser) watersheds(list node, groups []detector.GroupSettings) ([]Watershed, map[pattern]bool) {
	entries := list.items()
	all := make([]Watershed, len(entries))
	before := len(list.source.problems)
	for i, entry := range entries {
		all[i] = p.watershed(entry)
	}
	if len(list.source.problems) > before {
		return all, nil
	}
	yielded, memberships := map[pattern]bool{}, map[string][]*detector.GroupSettings{}
	for i, w := range all {
		if yielded[nameAsPattern(w.Series)] {
			entries[i].failf("another model already yields %s; rename one", w.Series)
		}
		yielded[nameAsPattern(w.Series)] = true
	}
	for i, g := range groups {
		for _, member := range slices.Concat(g.Targets, g.Controls) {
			memberships[member] = append(memberships[member], &groups[i])
		}
	}
	for i, w := range all {
		checkWatershed(entries[i], &w, yielded, memberships[w.Series])
		delete(memberships, w.Series) // a repeated name is not checked again
	}
	return all, yielded
}

func (p *parser) watershed(entry node) Watershed {
	fields := entry.fields("series", "file", "precipitation", "temperature", "warm_up", "suspend_after")
	series := func(key string) string {
		n, ok := fields[key]
		if !ok {
			entry.failf("%s is missing; give it as station/variable", key)
			return ""
		}
		name, _ := parseMember(n)
		return name
	}
	w := Watershed{
		Series: series("series"), Precipitation: series("precipitation"), Temperature: series("temperature"),
		WarmUp: inflow.WarmUp, SuspendAfter: defaultSuspendAfter,
	}
	if len(w.Series) > longestName || strings.ContainsFunc(w.Series, unicode.IsControl) {
		fields["series"].expected("one line of at most 200 bytes")
	}
	if n, ok := fields["warm_up"]; ok {
		w.WarmUp = n.days(1)
	}
	if n, ok := fields["suspend_after"]; ok {
		w.SuspendAfter = n.days(2) // one driver may always end its day a day before the other
	}
	if n, ok := fields["file"]; !ok {
		entry.failf(`file is missing; name one that "gaugewatch model fit inflow" wrote`)
	} else if w.File, ok = n.text("the path of a model file"); ok {
		if err := p.loadInflow(&w); err != nil {
			n.failf("%v", err)
		}
	}
	return w
}

// loadInflow loads a file once, however often it is named.
func (p *parser) loadInflow(w *Watershed) error {
	if first, loaded := p.inflows[w.File]; loaded {
		w.Model, w.Digest = first.Model, first.Digest
		return nil
	}
	data, err := p.readFile(w.File)
	if err != nil {
		return err
	}
	p.files[w.File], w.Digest = data, fmt.Sprintf("%x", sha256.Sum256(data))
	file, err := modelfile.Parse(w.File, data)
	if err != nil {
		return err
	}
	w.Model = new(inflow.Model)
	if err := file.Decode(modelfile.Inflow, w.Model); err != nil {
		return err
	}
	p.inflows[w.File] = *w
	return nil
}

func (n node) days(fewest int) int {
	d := n.duration()
	if d != 0 && (d%day != 0 || d < time.Duration(fewest)*day || d > mostDays*day) {
		n.expected(fmt.Sprintf("whole days, from %dd to 10y", fewest))
	}
	return int(d / day)
}

// checkWatershed keeps a model independent of what it is a control for, in the groups that it is a member of.
// No model drives another, so its own drivers are all that it can read.
func checkWatershed(entry node, w *Watershed, yielded map[pattern]bool, groups []*detector.GroupSettings) {
	if w.Precipitation == w.Temperature {
		entry.failf("%s is both the precipitation and the temperature; name two series", w.Precipitation)
	}
	for _, driver := range w.drivers() {
		if yielded[nameAsPattern(driver)] {
			entry.failf("%s is yielded by a model, and cannot drive one; name a measured series", driver)
		}
	}
	for _, g := range groups {
		if slices.Contains(g.Targets, w.Series) {
			entry.failf("%s is a target of group %q, and a model can only be a control; give the model's series a name that no gauge has", w.Series, g.Name)
		}
		for _, driver := range w.drivers() {
			if slices.Contains(g.Controls, w.Series) && slices.Contains(g.Targets, driver) {
				entry.failf("it reads %s, for which it is a control in group %q, and would follow that gauge's faults; drive it by other series", driver, g.Name)
			}
		}
	}
}

func (w *Watershed) settings() []setting {
	return []setting{
		{key: "file", shown: w.File},
		{key: "precipitation", shown: w.Precipitation},
		{key: "temperature", shown: w.Temperature},
		{key: "warm_up", shown: fmt.Sprint(w.WarmUp, "d")},
		{key: "suspend_after", shown: fmt.Sprint(w.SuspendAfter, "d")},
	}
}
