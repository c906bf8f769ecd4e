package accuracy

import "slices"

const fieldWarmUp = 14 * day

// fieldOutcome compares raw series' alerts with the stretches that technicians marked bad.
type fieldOutcome struct {
	stretches, caught, unmatched int
	months                       float64
	log                          alertLog
}

// add scores one series. A stretch of nothing but logger sentinels need not be caught, though an alert during it is not false.
func (o *fieldOutcome) add(raw, labels series, log alertLog) {
	sentinels := []float64{-9999, 7999} // What these sites' loggers write for no reading.
	marked := labels.where(func(_ int64, label float64) bool { return label != 0 })
	wanted := marked.where(func(at int64, _ float64) bool { return !slices.Contains(sentinels, raw.at(at)) })
	log = log.on(raw.name())
	for _, stretch := range periodsOf(wanted.times, hour, hour, hour) {
		if stretch.from+hour <= min(raw.times[0], labels.times[0])+fieldWarmUp {
			continue
		}
		if o.stretches++; len(log.during(stretch)) > 0 {
			o.caught++
		}
	}
	o.unmatched += len(log.outside(periodsOf(marked.times, hour, hour, hour)))
	o.months += raw.riverMonths()
}

func (s Settings) watchField(sites []record) ([]fieldOutcome, error) {
	return inParallel(sites, func(_ int, site record) (o fieldOutcome, err error) {
		o.log, err = s.withBudget(riverBudget).watch(site.raw())
		for _, raw := range site.raw() {
			o.add(raw, site.labels(raw), o.log)
		}
		return o, err
	})
}

func poolField(sites []fieldOutcome) (all fieldOutcome) {
	for _, o := range sites {
		all = fieldOutcome{all.stretches + o.stretches, all.caught + o.caught, all.unmatched + o.unmatched, all.months + o.months, append(all.log, o.log...)}
	}
	return all
}

func fieldFigures(sites []fieldOutcome) []figure {
	all := poolField(sites)
	return []figure{
		count("Stretches", all.stretches), share("Caught", all.caught, all.stretches),
		{"Unmatched alerts per series-month", float64(all.unmatched) / all.months, 2},
		all.log.criticalShare(),
	}
}

func fieldSuite(s Settings) (trial, error) {
	sites, names, err := s.records(riverFiles)
	return func(uint64) ([]table, error) {
		outcomes, err := s.watchField(sites)
		return []table{{"Stretches that technicians marked bad",
			"Raw river records, after 14 days' warm-up. An alert within an hour of a stretch catches it. " +
				"Not every fault was marked, so not every unmatched alert is false.",
			"Site", rowsOf(names, outcomes, fieldFigures)}}, err
	}, err
}
