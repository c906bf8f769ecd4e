package accuracy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const riverBudget = "30d"

// A cleanSite is a river site's corrected series and their alerts, which all count as false.
type cleanSite struct {
	series []series
	log    alertLog
}

func (s Settings) watchClean(sites []record) ([]cleanSite, error) {
	return inParallel(sites, func(_ int, site record) (clean cleanSite, err error) {
		clean.series = site.corrected()
		clean.log, err = s.withBudget(riverBudget).watch(clean.series)
		return clean, err
	})
}

// falseRates returns each series' alerts in a month.
func falseRates(sites []cleanSite) (rates []float64) {
	for _, site := range sites {
		for _, s := range site.series {
			rates = append(rates, float64(len(site.log.on(s.name())))/s.riverMonths())
		}
	}
	return rates
}

func falseRate(sites []cleanSite) figure {
	return figure{"False alerts per series-month", stat.Mean(falseRates(sites), nil), 2}
}

func cleanFigures(sites []cleanSite) []figure {
	var all alertLog
	var held, watched int64
	for _, site := range sites {
		all = append(all, site.log...)
		for _, s := range site.series {
			held, watched = held+site.log.on(s.name()).held(), watched+s.duration()
		}
	}
	rates := falseRates(sites)
	return []figure{
		count("Series", len(rates)), count("Alerts", len(all)), falseRate(sites),
		{"90th-percentile series", quantile(rates, 0.9), 2},
		{"Time in alert", float64(held) / float64(watched), 3},
		all.criticalShare(),
	}
}

// watchFaults returns each site's faults from all rounds. One seed injects the same faults whatever the detectors.
func (s Settings) watchFaults(sites []cleanSite, seed uint64) ([][]fault, error) {
	return inParallel(sites, func(i int, site cleanSite) (all []fault, err error) {
		random := randomFor(seed, i)
		for range s.Rounds {
			var copies []series
			var injected []fault
			for _, clean := range site.series {
				faulty, faults := inject(clean, random)
				copies, injected = append(copies, faulty), append(injected, faults...)
			}
			log, err := s.withBudget(riverBudget).watch(copies)
			if err != nil {
				return nil, err
			}
			for _, f := range injected {
				f.judge(log, site.log)
				all = append(all, f)
			}
		}
		return all, nil
	})
}

// faultCounts are of one type of fault, or of all.
type faultCounts struct{ injected, caught, rightKind int }

func countFaults(faults []fault, typeName string) (c faultCounts) {
	for _, f := range faults {
		if typeName != "" && f.name != typeName {
			continue
		}
		if c.injected++; f.caught {
			c.caught++
		}
		if f.rightKind {
			c.rightKind++
		}
	}
	return c
}

// caughtFigures gives the mean of the types' shares, so that a rare type counts as much, and then each share.
func caughtFigures(bySite [][]fault) []figure {
	var figures []figure
	var shares []float64
	for _, t := range faultTypes() {
		c := countFaults(slices.Concat(bySite...), t.name)
		caught := share(t.name, c.caught, c.injected)
		figures, shares = append(figures, caught), append(shares, caught.value)
	}
	return append([]figure{{"Caught", stat.Mean(slices.DeleteFunc(shares, math.IsNaN), nil), 3}}, figures...)
}

func faultFigures(bySite [][]fault) []figure {
	return append([]figure{count("Faults", len(slices.Concat(bySite...)))}, caughtFigures(bySite)...)
}

func kindFigures(bySite [][]fault) []figure {
	faults := slices.Concat(bySite...)
	all := countFaults(faults, "")
	figures := []figure{share("Right kind", all.rightKind, all.caught)}
	for _, t := range faultTypes() {
		c := countFaults(faults, t.name)
		figures = append(figures, share(t.name+": `"+string(t.kind)+"`", c.rightKind, c.caught))
	}
	return figures
}

func faultsSuite(s Settings) (trial, error) {
	sites, names, err := s.partOfRecords(riverFiles)
	if err != nil {
		return nil, err
	}
	clean, err := s.watchClean(sites)
	return func(seed uint64) ([]table, error) {
		faults, err := s.watchFaults(clean, seed)
		return []table{
			{"False alerts", "River records as technicians corrected them, with a budget of one alert per series in 30 days. " +
				"Every alert counts as false. Critical is the share of alerts that ever reached that severity.",
				"Site", rowsOf(names, clean, cleanFigures)},
			{"Simulated faults", "The share of faults that raise an alert on their series while they last (a spike: within an hour), " +
				"where the clean record raised none. Caught is the mean over the types.",
				"Site", rowsOf(names, faults, faultFigures)},
			{"The kind of alert", "The share of caught faults whose first alert has the kind that fits the fault.",
				"Site", rowsOf(names, faults, kindFigures)},
		}, err
	}, err
}
