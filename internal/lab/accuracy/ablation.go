package accuracy

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector"
)

// papersTests are the detectors that run a test of the source papers by itself.
var papersTests = []string{"outlier_maps", "shift_maps", "trend_maps", "inverse_sequential"}

// A variant is a choice of detectors.
type variant struct {
	name      string
	detectors []string
}

// variantsOf gives the default detectors, those with each one taken out, those with the others added, and the others alone.
func variantsOf(standard, others []string) []variant {
	variants := []variant{{"The default ones", standard}}
	for i, name := range standard {
		variants = append(variants, variant{"Without `" + name + "`", slices.Delete(slices.Clone(standard), i, i+1)})
	}
	return append(variants, variant{"With the papers' tests added", slices.Concat(standard, others)}, variant{"The papers' tests alone", others})
}

// ablationRecords are all that the variants are tried on.
type ablationRecords struct {
	families, cyclic []family
	sites, works     []record
}

// try returns a variant's figures by sort of fault, and by family.
func (r *ablationRecords) try(s Settings, seed uint64) (bySort, byFamily []figure, err error) {
	watch := func(families []family, draw func(string, series) upsetMaker) (watched []watchedFamily) {
		if err == nil {
			watched, err = s.watchFamilies(families)
		}
		if err == nil {
			watched, err = s.watchUpsets(watched, seed, draw)
		}
		return watched
	}
	signals, cycles := watch(r.families, sensorUpsets), watch(r.cyclic, cyclicUpsets)
	if err != nil {
		return nil, nil, err
	}
	field, err := s.watchField(r.sites)
	if err != nil {
		return nil, nil, err
	}
	events, err := s.watchEvents(r.works)
	marked := poolField(field)
	bySort = append(signalFigures(signals)[:2+len(faultTypes())], caughtFigure(cycles, largeBurst, largeBurst), caughtFigure(cycles, datumSlip, datumSlip),
		share("Marked stretches", marked.caught, marked.stretches), poolEvents(events).f1())
	for _, f := range signals {
		byFamily = append(byFamily, figure{f.name, f.caught(""), 2})
	}
	return bySort, byFamily, err
}

func ablationSuite(s Settings) (trial, error) {
	var r ablationRecords
	var err error
	if r.families, err = s.families(); err != nil {
		return nil, err
	}
	if r.cyclic, err = s.cyclicFamilies(); err != nil {
		return nil, err
	}
	if r.sites, _, err = s.partOfRecords(riverFiles); err != nil {
		return nil, err
	}
	r.works, _, err = s.partOfRecords(worksFiles)
	return func(seed uint64) ([]table, error) {
		var sorts, families []row
		for _, v := range variantsOf(detector.DefaultNames(), papersTests) {
			s.detectors = v.detectors
			bySort, byFamily, err := r.try(s, seed)
			if err != nil {
				return nil, err
			}
			sorts, families = append(sorts, row{v.name, bySort}), append(families, row{v.name, byFamily})
		}
		return []table{
			{"What each detector adds", "A utility's signals, the rivers' marked stretches and the waterworks' events again, with other detectors. Every row sees the same faults.", "Detectors", sorts},
			{"What each detector adds, by family", "The share of the simulated sensor faults caught.", "Detectors", families},
		}, nil
	}, err
}
