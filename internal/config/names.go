package config

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Names are those of the series that have reported: each station's variables.
type Names map[string][]string

// Has reports whether a series is known or, without a variable, a station.
func (n Names) Has(station, variable string) bool {
	variables, known := n[station]
	return known && (variable == "" || slices.Contains(variables, variable))
}

// Near returns the known station, or station/variable, that was probably meant by one that is not known. It may be "".
func (n Names) Near(station, variable string) string {
	return newSpeller(n).near(pattern{station, variable}, false)
}

// NearGroup returns the group that was probably meant by one that the config lacks. It may be "".
func (c *Config) NearGroup(name string) string {
	groups := Names{}
	for _, g := range c.Groups {
		groups[g.Name] = nil
	}
	return groups.Near(name, "")
}

// mostCompared bounds the pairs of characters that one speller compares, which keeps its work to about a second.
// After that it finds only names that differ in nothing but case, accents and separators.
const mostCompared = 200_000_000

// fewCandidates is how many stations and variables are still paired after that.
const fewCandidates = 8

// A speller finds near matches among names.
type speller struct {
	names               Names
	stations, variables *dictionary
	compared            int
}

// A dictionary holds distinct names, in order.
type dictionary struct {
	all      []spelling
	byPlain  map[string][]spelling
	byDigits map[string][]spelling
	// The latest glob's candidates are kept, since many entries in a row may share a half such as logger-*.
	latestGlob string
	latest     []candidate
}

func newDictionary(names []string) *dictionary {
	slices.Sort(names)
	d := &dictionary{byPlain: map[string][]spelling{}, byDigits: map[string][]spelling{}}
	for _, name := range names {
		s := spell(name)
		plain := string(s.plain)
		d.all, d.byPlain[plain], d.byDigits[s.digits] = append(d.all, s), append(d.byPlain[plain], s), append(d.byDigits[s.digits], s)
	}
	return d
}

func newSpeller(names Names) *speller {
	variables := map[string]bool{}
	for _, some := range names {
		for _, variable := range some {
			variables[variable] = true
		}
	}
	return &speller{names: names, stations: newDictionary(slices.Collect(maps.Keys(names))), variables: newDictionary(slices.Collect(maps.Keys(variables)))}
}

// A candidate is a known name, and how far it is from the one given: 0 if it matches, and otherwise 1 more than its slips.
type candidate struct {
	name     string
	distance int
}

// candidates returns the names that match or nearly match one half of a pattern, nearest first.
func (s *speller) candidates(d *dictionary, text string, isGlob bool) (found []candidate) {
	given, wild := spell(text), isGlob && strings.ContainsAny(text, globMarks)
	if wild && text == d.latestGlob {
		return d.latest
	}
	for _, known := range d.byPlain[string(given.plain)] {
		if found = append(found, candidate{known.name, 1}); known.name == text {
			found[len(found)-1].distance = 0
		}
	}
	others := [][]spelling{d.byDigits[given.digits], nil}
	if wild {
		others[0] = d.all
	} else if given.digits != "" {
		others[1] = d.byDigits[""] // as for ch1orine
	}
	for _, list := range others {
		for i := 0; i < len(list) && s.compared < mostCompared; i++ {
			known := list[i]
			s.compared += (len(given.plain) + 1) * (len(known.plain) + 1)
			if wild && glob(text, known.name) {
				found = append(found, candidate{known.name, 0})
			} else if count, few := given.slips(known, wild); few && (count == 0 || !wild || given.digits == "") {
				found = append(found, candidate{known.name, 1 + count})
			} else if wild && glob(strings.ToLower(text), strings.ToLower(known.name)) { // as for a set of characters
				found = append(found, candidate{known.name, 1})
			}
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
	if wild {
		d.latestGlob, d.latest = text, found
	}
	return found
}

// near returns what was probably meant by a name, or by a glob, that matches nothing. A half that is * stays so.
func (s *speller) near(p pattern, isGlob bool) string {
	if isGlob && p.station == "*" {
		if variables := s.candidates(s.variables, p.variable, true); len(variables) > 0 {
			return "*/" + variables[0].name
		}
		return ""
	}
	stations := s.candidates(s.stations, p.station, isGlob)
	switch {
	case len(stations) == 0:
		return ""
	case p.variable == "":
		return stations[0].name
	case isGlob && p.variable == "*":
		return stations[0].name + "/*"
	}
	if series := s.nearestSeries(stations, s.candidates(s.variables, p.variable, isGlob)); series != "" || stations[0].distance == 0 {
		return series
	}
	return stations[0].name // which lacks the variable as yet
}

// nearestSeries returns the nearest of the known series that pair one of the stations with one of the variables.
func (s *speller) nearestSeries(stations, variables []candidate) string {
	if s.compared += len(variables); len(variables) == 0 || s.compared >= mostCompared && len(stations)+len(variables) > fewCandidates {
		return ""
	}
	distances := map[string]int{}
	for _, v := range slices.Backward(variables) {
		distances[v.name] = v.distance
	}
	var best candidate
	for _, station := range stations {
		if best.name != "" && station.distance >= best.distance {
			break
		}
		for _, variable := range s.names[station.name] {
			s.compared += len(variable) + 1
			// A slip from a station that exists is another station, as plant-b is from plant-a.
			if distance, near := distances[variable]; near && (stations[0].distance > 0 || station.distance <= 1) {
				if distance += station.distance; best.name == "" || distance < best.distance {
					best = candidate{station.name + "/" + variable, distance}
				}
			}
		}
	}
	return best.name
}
