package accuracy

import "slices"

// otherBudgets are those that are tried, with their lengths.
var otherBudgets = []struct {
	name   string
	length float64
}{{"7d", 7 * day}, {"30d", 30 * day}, {"90d", 90 * day}, {"180d", 180 * day}, {"1y", year}}

// A spending is a family's alerts and the number allowed, for each of the other budgets.
type spending struct{ raised, allowed []float64 }

func (s Settings) watchBudgets(f family) (spent spending, err error) {
	for _, budget := range otherBudgets {
		logs, err := inParallel(f.records, func(_ int, all []series) (alertLog, error) { return s.withBudget(budget.name).watch(all) })
		if err != nil {
			return spent, err
		}
		watched := months(slices.Concat(f.records...)...)
		spent.raised = append(spent.raised, watchedFamily{family: f, logs: logs}.falseRate()*watched)
		spent.allowed = append(spent.allowed, watched*month/budget.length)
	}
	return spent, nil
}

func spendingFigures(families []spending) (figures []figure) {
	for i, budget := range otherBudgets {
		var raised, allowed float64
		for _, f := range families {
			raised, allowed = raised+f.raised[i], allowed+f.allowed[i]
		}
		figures = append(figures, figure{"`" + budget.name + "`", raised / allowed, 2})
	}
	return figures
}

func budgetsSuite(s Settings) (trial, error) {
	families, err := s.families()
	if err != nil {
		return nil, err
	}
	sites, _, err := s.partOfRecords(riverFiles)
	rivers := family{name: "rivers"}
	for _, site := range sites {
		rivers.records = append(rivers.records, site.corrected())
	}
	families = append(families, rivers)
	var names []string
	for _, f := range families {
		names = append(names, f.name)
	}
	return func(uint64) ([]table, error) {
		spent, err := inParallel(families, func(_ int, f family) (spending, error) { return s.watchBudgets(f) })
		return []table{{"Other budgets",
			"The alerts on the records as they stand, as a multiple of what each budget allows. The last row pools all series.",
			"Family", rowsOf(names, spent, spendingFigures)}}, err
	}, err
}
