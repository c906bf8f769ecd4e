package accuracy

import (
	"math"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A watchedFamily is a family with the alerts of its records as they stand, which all count as false.
type watchedFamily struct {
	family
	logs    []alertLog // by record
	planted []planted
}

func (s Settings) watchFamilies(families []family) ([]watchedFamily, error) {
	return inParallel(families, func(_ int, f family) (watchedFamily, error) {
		logs, err := inParallel(f.records, func(_ int, all []series) (alertLog, error) { return s.withBudget(riverBudget).watch(all) })
		return watchedFamily{family: f, logs: logs}, err
	})
}

// longRecord is the number of series-months from which one round gives a record enough upsets.
const longRecord = 60

// watchUpsets returns the families with the upsets that were planted in them. Those of a series for which draw gives nil are left out.
func (s Settings) watchUpsets(families []watchedFamily, seed uint64, draw func(family string, s series) upsetMaker) ([]watchedFamily, error) {
	return inParallel(families, func(i int, f watchedFamily) (watchedFamily, error) {
		random := randomFor(seed, i)
		for r, record := range f.records {
			rounds := s.Rounds
			if months(record...) > longRecord {
				rounds = (rounds + 1) / 2
			}
			for range rounds {
				copies, all := slices.Clone(record), []planted(nil)
				for c, clean := range record {
					if maker := draw(f.name, clean); maker != nil {
						var upsets []planted
						copies[c], upsets = plant(clean, maker, random)
						all = append(all, upsets...)
					}
				}
				if len(all) == 0 {
					continue
				}
				log, err := s.withBudget(riverBudget).watch(copies)
				if err != nil {
					return f, err
				}
				for _, p := range all {
					p.judge(log, f.logs[r])
					p.weight = 1 / float64(rounds)
					f.planted = append(f.planted, p)
				}
			}
		}
		return f, nil
	})
}

// falseRate counts an alert once for each of its series.
func (f watchedFamily) falseRate() float64 {
	alerts := 0
	for _, a := range slices.Concat(f.logs...) {
		alerts += len(a.series)
	}
	return float64(alerts) / months(slices.Concat(f.records...)...)
}

// caught returns the share of the upsets with a name, or of all, that were caught.
func (f watchedFamily) caught(name string) float64 {
	var all, caught float64
	for _, p := range f.planted {
		if name == "" || p.name == name {
			if all++; p.caught {
				caught++
			}
		}
	}
	return caught / all
}

// meanOver lets each family count equally, and leaves out those that have no such figure.
func meanOver(families []watchedFamily, figure func(watchedFamily) float64) float64 {
	var sum, count float64
	for _, f := range families {
		if value := figure(f); !math.IsNaN(value) {
			sum, count = sum+value, count+1
		}
	}
	return sum / count
}

func caughtFigure(families []watchedFamily, heading, name string) figure {
	return figure{heading, meanOver(families, func(f watchedFamily) float64 { return f.caught(name) }), 2}
}

func familyFalseRate(families []watchedFamily) figure {
	return figure{"False alerts per series-month", meanOver(families, watchedFamily.falseRate), 2}
}

func signalFigures(families []watchedFamily) []figure {
	figures := []figure{familyFalseRate(families), caughtFigure(families, "Caught", "")}
	for _, t := range faultTypes() {
		figures = append(figures, caughtFigure(families, t.name, t.name))
	}
	var needless, found alertLog
	for _, f := range families {
		needless = append(needless, slices.Concat(f.logs...)...)
		for _, p := range f.planted {
			if p.caught {
				found = append(found, p.first)
			}
		}
	}
	blame := func(heading string, log alertLog) figure {
		return share(heading, len(log.where(func(a alert) bool { return a.cause == detector.CauseSensor })), len(log))
	}
	return append(figures, blame("False alerts that blame the sensor", needless), blame("Caught faults that do", found))
}

// causeFigures pools the families' alerts.
func causeFigures(families []watchedFamily) []figure {
	needless, faults := map[detector.Cause]float64{}, map[detector.Cause]float64{}
	for _, f := range families {
		for _, a := range slices.Concat(f.logs...) {
			needless[a.cause]++
		}
		for _, p := range f.planted {
			if p.caught {
				faults[p.first.cause] += p.weight
			}
		}
	}
	sensor, water := faults[detector.CauseSensor]+needless[detector.CauseSensor], faults[detector.CauseWater]+needless[detector.CauseWater]
	return []figure{
		{"Alerts that say sensor", sensor, 0}, {"Right", faults[detector.CauseSensor] / sensor, 2},
		{"Alerts that say water", water, 0}, {"Right", needless[detector.CauseWater] / water, 2},
	}
}

func familyNames(families []watchedFamily) (names []string) {
	for _, f := range families {
		names = append(names, f.name)
	}
	return names
}

// sensorUpsets leaves rain alone, since it is mostly zero.
func sensorUpsets(_ string, s series) upsetMaker {
	if strings.Contains(s.variable, "rain") {
		return nil
	}
	return sensorUpset
}

func signalsSuite(s Settings) (trial, error) {
	families, err := s.families()
	if err != nil {
		return nil, err
	}
	clean, err := s.watchFamilies(families)
	return func(seed uint64) ([]table, error) {
		faulty, err := s.watchUpsets(clean, seed, sensorUpsets)
		return []table{{"A utility's signals",
			"Each family of records as it stands, where every alert counts as false, and then with simulated sensor faults. In the last row each family counts equally.",
			"Family", rowsOf(familyNames(clean), faulty, signalFigures)}, {"Causes",
			"How often a cause is right, in records with a simulated sensor fault about every 40 days. " +
				"Every alert on a record as it stands counts as one about the water, although some are real faults.",
			"Family", rowsOf(familyNames(clean), faulty, causeFigures)}}, err
	}, err
}
