package config

import "slices"

// mostSpellings bounds the spellings of one name in the config that a series is tried with.
const mostSpellings = 4

// spellings holds the names that are written out in one half of some patterns, by their plain form.
type spellings map[string][]string

func (s spellings) add(name string) {
	if plain := string(spell(name).plain); len(s[plain]) < mostSpellings && !slices.Contains(s[plain], name) {
		s[plain] = append(s[plain], name)
	}
}

// others returns the other spellings of a name, unless the config has this one too.
func (s spellings) others(name string) []string {
	if len(s) == 0 {
		return nil
	}
	if all := s[string(spell(name).plain)]; !slices.Contains(all, name) {
		return all
	}
	return nil
}

// passedOver returns, by position, a series that an entry with a wildcard would match but for its spelling, as */chlorine
// would WaterLab/Chlorine. Such an entry may match other series, and so not show as matching nothing.
func (c *Config) passedOver(known Names) map[int]string {
	stations, variables := spellings{}, spellings{}
	for _, r := range c.rules {
		if wildStation, wildVariable := hasWildcard(r.match.station), hasWildcard(r.match.variable); wildStation && !wildVariable {
			variables.add(r.match.variable)
		} else if wildVariable && !wildStation {
			stations.add(r.match.station)
		}
	}
	found, otherVariables := map[int]string{}, map[string][]string{}
	try := func(series, respelt pattern) {
		for i := range c.matching(respelt.station, respelt.variable) {
			if earlier := found[i]; !c.rules[i].match.matches(series.station, series.variable) && (earlier == "" || series.String() < earlier) {
				found[i] = series.String()
			}
		}
	}
	for station, some := range known {
		otherStations := stations.others(station)
		for _, variable := range some {
			if _, looked := otherVariables[variable]; !looked {
				otherVariables[variable] = variables.others(variable)
			}
			for _, other := range otherStations {
				try(pattern{station, variable}, pattern{other, variable})
			}
			for _, other := range otherVariables[variable] {
				try(pattern{station, variable}, pattern{station, other})
			}
		}
	}
	return found
}
