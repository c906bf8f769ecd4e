package accuracy

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/detector"
)

// The groups file lists objects with "targets" and "controls", which are columns of the flows file.
const (
	flowsFile    = "danube/discharge.csv.gz"
	groupsFile   = "danube/groups.json"
	pairedChange = 0.1
	changeDays   = 180
)

// A pairing is a group of daily series, and its alerts on the record as it stands.
type pairing struct {
	name              string
	setup             setup
	targets, controls []series
	clean             alertLog
}

func newPairing(flows record, g group) (*pairing, error) {
	p := &pairing{name: strings.Join(g.Targets, ", ")}
	settings := group{Name: "paired", Change: pairedChange, Budget: "5y"}
	if len(g.Targets) == 0 {
		return nil, fmt.Errorf("%s has a group without targets", groupsFile)
	}
	for i, gauge := range slices.Concat(g.Targets, g.Controls) {
		s := flows.column(gauge)
		if s.station, s.variable = gauge, "discharge"; len(s.times) == 0 {
			return nil, fmt.Errorf("%s names %q, which is not a column of %s", groupsFile, gauge, flowsFile)
		}
		if i < len(g.Targets) {
			p.targets, settings.Targets = append(p.targets, s), append(settings.Targets, s.name())
		} else {
			p.controls, settings.Controls = append(p.controls, s), append(settings.Controls, s.name())
		}
	}
	p.setup.Groups = []group{settings}
	var err error
	p.clean, err = p.watch(p.targets)
	return p, err
}

func (p *pairing) watch(targets []series) (alertLog, error) {
	log, err := p.setup.watch(slices.Concat(targets, p.controls))
	return log.where(func(a alert) bool { return a.kind == detector.KindTargetControl }), err
}

// change moves all the targets together about every eight years, but not in the first five.
func (p *pairing) change(random *rand.Rand) (changed []series, changes []period) {
	for _, target := range p.targets {
		changed = append(changed, target.editable())
	}
	start := p.targets[0].times[0]
	for earliest := start + 5*year; earliest <= start+p.targets[0].duration()-5*year; earliest += 8 * year {
		from := earliest + day*random.Int64N(4*year/day)
		change, factor := period{from, from + (changeDays-1)*day}, 1+pairedChange*randomSign(random)
		for _, target := range changed {
			for i, at := range target.times {
				if change.holds(at) {
					target.values[i] *= factor
				}
			}
		}
		changes = append(changes, change)
	}
	return changed, changes
}

type pairedOutcome struct {
	*pairing
	changes int
	delays  []float64 // days, for each change caught
}

// add gives no credit for an alert that the unchanged record raised on the same day.
func (o *pairedOutcome) add(changes []period, log alertLog) {
	log = log.where(func(a alert) bool { return len(o.clean.during(period{a.raised, a.raised})) == 0 })
	for _, change := range changes {
		if hits := log.during(change); len(hits) > 0 {
			o.delays = append(o.delays, float64(hits[0].raised-change.from)/day)
		}
	}
	o.changes += len(changes)
}

func pairedFigures(groups []pairedOutcome) []figure {
	var clean alertLog
	var delays []float64
	var changes int
	var watched float64
	for _, o := range groups {
		clean, delays = append(clean, o.clean...), append(delays, o.delays...)
		changes, watched = changes+o.changes, watched+float64(o.targets[0].duration())
	}
	return []figure{
		{"False alerts in 5 years", float64(len(clean)) * 5 * year / watched, 2},
		{"Time in alert", float64(clean.held()) / watched, 3}, clean.criticalShare(),
		count("Changes", changes), share("Caught", len(delays), changes), {"Median delay, days", quantile(delays, 0.5), 1},
	}
}

func (s Settings) pairings() ([]*pairing, error) {
	flows, _, err := s.records(flowsFile)
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(filepath.Join(s.Data, groupsFile))
	if err != nil {
		return nil, err
	}
	var groups []group
	if err := json.Unmarshal(text, &groups); err != nil {
		return nil, fmt.Errorf("%s: %w", groupsFile, err)
	}
	return inParallel(groups, func(_ int, g group) (*pairing, error) { return newPairing(flows[0], g) })
}

func pairedSuite(s Settings) (trial, error) {
	pairings, err := s.pairings()
	if err != nil {
		return nil, err
	}
	var names []string
	for _, p := range pairings {
		names = append(names, p.name)
	}
	return func(seed uint64) ([]table, error) {
		outcomes, err := inParallel(pairings, func(i int, p *pairing) (pairedOutcome, error) {
			o, random := pairedOutcome{pairing: p}, randomFor(seed, i)
			for range s.Rounds {
				targets, changes := p.change(random)
				log, err := p.watch(targets)
				if err != nil {
					return o, err
				}
				o.add(changes, log)
			}
			return o, nil
		})
		if err != nil {
			return nil, err
		}
		return []table{{"Target-control groups",
			"Daily flows with a budget of 5 years: as they stand, where every alert counts as false although rivers do change; " +
				"and with the targets moved by a simulated 10% for 180 days at a time.",
			"Targets", rowsOf(names, outcomes, pairedFigures)}}, nil
	}, nil
}
