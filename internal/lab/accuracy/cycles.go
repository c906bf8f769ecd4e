package accuracy

import "slices"

const demandFamily, tidalFamily = "demand", "tidal"

// cyclicFamilies returns the districts' inflows, and the water levels among the tidal records.
func (s Settings) cyclicFamilies() ([]family, error) {
	families, err := s.families(demandFamily, tidalFamily)
	for _, f := range families {
		for i := range f.records {
			f.records[i] = slices.DeleteFunc(f.records[i], func(s series) bool {
				return f.name == tidalFamily && s.variable != "level" && s.variable != "depth"
			})
		}
	}
	return families, err
}

func cyclicUpsets(family string, _ series) upsetMaker {
	if family == demandFamily {
		return burst
	}
	return slip
}

func cycleFigures(families []watchedFamily) []figure {
	var delays []float64
	for _, f := range families {
		for _, p := range f.planted {
			if p.caught && p.name == largeBurst {
				delays = append(delays, float64(p.first.raised-p.window.from)/hour)
			}
		}
	}
	return []figure{
		familyFalseRate(families), caughtFigure(families, largeBurst, largeBurst), {"Their median delay, hours", quantile(delays, 0.5), 1},
		caughtFigure(families, smallBurst, smallBurst), caughtFigure(families, datumSlip, datumSlip),
	}
}

func cyclesSuite(s Settings) (trial, error) {
	families, err := s.cyclicFamilies()
	if err != nil {
		return nil, err
	}
	clean, err := s.watchFamilies(families)
	return func(seed uint64) ([]table, error) {
		faulty, err := s.watchUpsets(clean, seed, cyclicUpsets)
		return []table{{"Changes that are small beside a cycle",
			"The share caught of simulated changes that last two days. A burst adds a part of the mean flow to a district's inflow, " +
				"and a slip moves a tide gauge by a tenth of its daily range.",
			"Family", rowsOf(familyNames(clean), faulty, cycleFigures)}}, err
	}, err
}
