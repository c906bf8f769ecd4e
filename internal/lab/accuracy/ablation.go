package accuracy

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector"
)

// A variant is a choice of detectors, with those of its figures that need no seed.
type variant struct {
	name      string
	detectors []string
	clean     []cleanSite
	labelled  []figure
}

// variantsOf gives the default detectors, and then those with each detector taken out or put in.
func variantsOf(all, standard []string) []variant {
	variants := []variant{{name: "The default ones", detectors: standard}}
	for _, name := range all {
		v := variant{name: "With `" + name + "`", detectors: append(slices.Clone(standard), name)}
		if i := slices.Index(standard, name); i >= 0 {
			v = variant{name: "Without `" + name + "`", detectors: slices.Delete(slices.Clone(standard), i, i+1)}
		}
		variants = append(variants, v)
	}
	return variants
}

func (v *variant) prepare(s Settings, sites, works []record) (err error) {
	s.detectors = v.detectors
	if v.clean, err = s.watchClean(sites); err != nil {
		return err
	}
	field, err := s.watchField(sites)
	if err != nil {
		return err
	}
	events, err := s.watchEvents(works)
	marked := poolField(field)
	v.labelled = []figure{share("Marked stretches caught", marked.caught, marked.stretches), poolEvents(events).f1()}
	return err
}

func ablationSuite(s Settings) (trial, error) {
	sites, _, err := s.records(riverFiles)
	if err != nil {
		return nil, err
	}
	works, _, err := s.records(worksFiles)
	if err != nil {
		return nil, err
	}
	variants := variantsOf(detector.Names(), detector.DefaultNames())
	for i := range variants {
		if err := variants[i].prepare(s, sites, works); err != nil {
			return nil, err
		}
	}
	return func(seed uint64) ([]table, error) {
		var rows []row
		var standard float64
		for i, v := range variants {
			s.detectors = v.detectors
			faults, err := s.watchFaults(v.clean, seed)
			if err != nil {
				return nil, err
			}
			caught := caughtFigures(faults)
			if i == 0 {
				standard = caught[0].value
			}
			overall := []figure{falseRate(v.clean), caught[0], {"Change in caught", caught[0].value - standard, 3}}
			rows = append(rows, row{v.name, slices.Concat(overall, caught[1:], v.labelled)})
		}
		return []table{{"What each detector adds",
			"The simulated faults, marked stretches and waterworks events again, with one detector taken out or put in. Every row sees the same faults.",
			"Detectors", rows}}, nil
	}, nil
}
