package accuracy

import "github.com/gaugewatch/gaugewatch/detector"

const fieldWarmUp = 14 * day

// isSentinel reports whether a value is what these sites' loggers write for no reading.
func isSentinel(value float64) bool { return value == -9999 || value == 7999 }

// fieldOutcome compares raw series' alerts with the stretches that technicians marked bad.
type fieldOutcome struct {
	stretches, caught, unmatched int
	water, waterUnmatched        int // alerts that say so
	months                       float64
	log                          alertLog
}

// add scores one series. A stretch of nothing but logger sentinels need not be caught, though an alert during it is not false.
func (o *fieldOutcome) add(raw, labels series, log alertLog) {
	marked := labels.where(func(_ int64, label float64) bool { return label != 0 })
	wanted := marked.where(func(at int64, _ float64) bool { return !isSentinel(raw.at(at)) })
	log = log.on(raw.name())
	for _, stretch := range periodsOf(wanted.times, hour, hour, hour) {
		if stretch.from+hour <= min(raw.times[0], labels.times[0])+fieldWarmUp {
			continue
		}
		if o.stretches++; len(log.during(stretch)) > 0 {
			o.caught++
		}
	}
	isWater := func(a alert) bool { return a.cause == detector.CauseWater }
	unmatched := log.outside(periodsOf(marked.times, hour, hour, hour))
	o.unmatched += len(unmatched)
	o.water, o.waterUnmatched = o.water+len(log.where(isWater)), o.waterUnmatched+len(unmatched.where(isWater))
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
		all = fieldOutcome{
			all.stretches + o.stretches, all.caught + o.caught, all.unmatched + o.unmatched,
			all.water + o.water, all.waterUnmatched + o.waterUnmatched, all.months + o.months, append(all.log, o.log...),
		}
	}
	return all
}

func fieldFigures(sites []fieldOutcome) []figure {
	all := poolField(sites)
	return []figure{
		count("Stretches", all.stretches), share("Caught", all.caught, all.stretches),
		{"Unmatched alerts per series-month", float64(all.unmatched) / all.months, 2},
		all.log.criticalShare(), count("Alerts that say water", all.water), share("Of those, outside the stretches", all.waterUnmatched, all.water),
	}
}

func fieldSuite(s Settings) (trial, error) {
	sites, names, err := s.partOfRecords(riverFiles)
	return func(uint64) ([]table, error) {
		outcomes, err := s.watchField(sites)
		return []table{{"Stretches that technicians marked bad",
			"Raw river records, after 14 days' warm-up. An alert within an hour of a stretch catches it. " +
				"Not every fault was marked, so not every unmatched alert is false.",
			"Site", rowsOf(names, outcomes, fieldFigures)}}, err
	}, err
}
