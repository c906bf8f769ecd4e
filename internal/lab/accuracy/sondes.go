package accuracy

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A sondeOutcome holds one record's figures.
type sondeOutcome struct{ caught, unmatched, flagged, goodFlagged float64 }

func (s Settings) watchSonde(site record, raw []series) (sondeOutcome, error) {
	type reading struct {
		variable string
		at       int64
	}
	flagged := map[reading]bool{}
	watcher := s.withBudget(riverBudget)
	watcher.onGrade = func(g detector.Grade) {
		if g.Flag == detector.Suspect || g.Flag == detector.Fail {
			flagged[reading{g.Reading.Variable, g.Reading.Time.Unix()}] = true
		}
	}
	log, err := watcher.watch(raw)
	var stretches, caught, found, good, goodFlagged int
	unmatched := log
	for _, one := range raw {
		labels := site.labels(one).between(one.times[0], one.times[len(one.times)-1]+1)
		isFlagged := func(at int64) bool { return flagged[reading{one.variable, at}] }
		bad := labels.where(func(_ int64, label float64) bool { return label != 0 })
		for _, p := range periodsOf(bad.times, day, 0, 0) {
			unmatched = unmatched.where(func(a alert) bool {
				return !slices.Contains(a.series, one.name()) || !period{p.from - hour, p.to + day}.holds(a.raised)
			})
			if p.from <= one.times[0]+14*day {
				continue
			}
			if stretches++; len(log.on(one.name()).during(period{p.from - hour, p.to + hour})) > 0 {
				caught++
			}
			if slices.ContainsFunc(bad.between(p.from, p.to+1).times, isFlagged) {
				found++
			}
		}
		good += len(labels.times) - len(bad.times)
		goodFlagged += len(labels.where(func(at int64, label float64) bool { return label == 0 && isFlagged(at) }).times)
	}
	return sondeOutcome{
		caught: float64(caught) / float64(stretches), unmatched: float64(len(unmatched)) / months(raw...),
		flagged: float64(found) / float64(stretches), goodFlagged: float64(goodFlagged) / float64(good),
	}, err
}

func (s Settings) watchSondes(sites []record) ([]sondeOutcome, error) {
	return inParallel(sites, func(_ int, site record) (sondeOutcome, error) {
		return s.watchSonde(site, site.raw())
	})
}

// sondeFigures lets each record count equally.
func sondeFigures(outcomes []sondeOutcome) []figure {
	var mean sondeOutcome
	for _, o := range outcomes {
		n := float64(len(outcomes))
		mean = sondeOutcome{mean.caught + o.caught/n, mean.unmatched + o.unmatched/n, mean.flagged + o.flagged/n, mean.goodFlagged + o.goodFlagged/n}
	}
	return []figure{
		{"Stretches caught", mean.caught, 2}, {"Unmatched alerts per series-month", mean.unmatched, 2},
		{"Stretches flagged", mean.flagged, 2}, {"Good readings flagged", mean.goodFlagged, 4},
	}
}

const sondeFiles = "sondes/*.csv.gz"

func sondesSuite(s Settings) (trial, error) {
	sites, names, err := s.partOfRecords(sondeFiles)
	return func(uint64) ([]table, error) {
		outcomes, err := s.watchSondes(sites)
		return []table{{"Sondes that foul, and storm-fed creeks",
			"Raw records against their keepers' marks, after 14 days' warm-up. Marked readings within a day of each other are one stretch. " +
				"An alert within an hour of it catches it, and a suspect or failed reading among the marked ones flags it.",
			"Record", rowsOf(names, outcomes, sondeFigures)}}, err
	}, err
}
