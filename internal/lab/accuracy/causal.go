package accuracy

import "slices"

type causalOutcome struct{ alerts, differing int }

// compareLogs counts the alerts of the first log, and those that only one of the two has.
func compareLogs(whole, part alertLog) causalOutcome {
	onlyIn := func(log, other alertLog) int {
		return len(log.where(func(a alert) bool {
			return !slices.ContainsFunc(other, func(b alert) bool {
				return a.id == b.id && a.raised == b.raised && a.kind == b.kind && slices.Equal(a.series, b.series)
			})
		}))
	}
	return causalOutcome{len(whole), onlyIn(whole, part) + onlyIn(part, whole)}
}

func causalFigures(sites []causalOutcome) []figure {
	var all causalOutcome
	for _, o := range sites {
		all = causalOutcome{all.alerts + o.alerts, all.differing + o.differing}
	}
	return []figure{count("Alerts before the cut", all.alerts), count("That differ", all.differing)}
}

func causalSuite(s Settings) (trial, error) {
	sites, names, err := s.records(riverFiles)
	if err != nil {
		return nil, err
	}
	whole, err := inParallel(sites, func(_ int, site record) (alertLog, error) { return setup{}.watch(site.raw()) })
	return func(seed uint64) ([]table, error) {
		outcomes, err := inParallel(sites, func(i int, site record) (causalOutcome, error) {
			first := site.columns[0]
			cut := first.times[0] + int64(float64(first.duration())*(0.6+0.3*randomFor(seed, i).Float64()))
			var shortened []series
			for _, raw := range site.raw() {
				shortened = append(shortened, raw.where(func(at int64, _ float64) bool { return at <= cut }))
			}
			part, err := setup{}.watch(shortened)
			return compareLogs(whole[i].where(func(a alert) bool { return a.raised <= cut }), part), err
		})
		return []table{{"No use of later readings",
			"Each raw river record is cut after 60% to 90% of its length. The alerts up to the cut should be those of the whole record.",
			"Site", rowsOf(names, outcomes, causalFigures)}}, err
	}, err
}
