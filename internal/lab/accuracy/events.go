package accuracy

import "slices"

const (
	worksFiles  = "gecco/*.csv.gz"
	worksBudget = "180d"
	eventColumn = "event"
)

// eventsOutcome compares a waterworks' alerts, on any variable, with its labelled events.
type eventsOutcome struct {
	events, falseAlerts int
	delays              []float64 // minutes, for each event caught
	log                 alertLog
}

// scoreEvents counts a burst of unmatched alerts, each within half an hour of the last, as one.
func scoreEvents(labelled []int64, log alertLog) eventsOutcome {
	events := periodsOf(labelled, minute, 0, 10*minute)
	o := eventsOutcome{events: len(events), log: log}
	for _, event := range events {
		if hits := log.during(event); len(hits) > 0 {
			o.delays = append(o.delays, float64(hits[0].raised-event.from)/minute)
		}
	}
	var unmatched []int64
	for _, a := range log.outside(events) {
		unmatched = append(unmatched, a.raised)
	}
	o.falseAlerts = len(periodsOf(unmatched, 30*minute, 0, 0))
	return o
}

// variables returns what a waterworks measures.
func (r record) variables() []series {
	return slices.DeleteFunc(slices.Clone(r.columns), func(s series) bool { return s.variable == eventColumn })
}

func (s Settings) watchEvents(works []record) ([]eventsOutcome, error) {
	return inParallel(works, func(_ int, r record) (eventsOutcome, error) {
		log, err := s.withBudget(worksBudget).watch(r.variables())
		return scoreEvents(r.column(eventColumn).where(func(_ int64, label float64) bool { return label != 0 }).times, log), err
	})
}

func poolEvents(works []eventsOutcome) (all eventsOutcome) {
	for _, o := range works {
		all = eventsOutcome{all.events + o.events, all.falseAlerts + o.falseAlerts, append(all.delays, o.delays...), append(all.log, o.log...)}
	}
	return all
}

// f1 is the harmonic mean of precision and recall.
func (o eventsOutcome) f1() figure {
	return share("Event F1", 2*len(o.delays), len(o.delays)+o.falseAlerts+o.events)
}

func eventsFigures(works []eventsOutcome) []figure {
	all := poolEvents(works)
	return []figure{
		count("Events", all.events), count("Caught", len(all.delays)), count("False alerts", all.falseAlerts), all.f1(),
		{"Median delay, minutes", quantile(all.delays, 0.5), 1}, all.log.criticalShare(),
	}
}

func eventsSuite(s Settings) (trial, error) {
	works, names, err := s.partOfRecords(worksFiles)
	return func(uint64) ([]table, error) {
		outcomes, err := s.watchEvents(works)
		return []table{{"Events at a waterworks",
			"Readings every minute, with a budget of 180 days. An alert during an event, or up to 10 minutes after it, catches it. " +
				"Other alerts are false, and count once if within 30 minutes of each other.",
			"Record", rowsOf(names, outcomes, eventsFigures)}}, err
	}, err
}
