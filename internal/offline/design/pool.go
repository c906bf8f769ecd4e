// Package design answers which stations to watch, with what weights, and how
// long a change takes to show. It reads the question from records or from
// means and covariances, and leaves the mathematics to targetcontrol.
package design

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
	"github.com/gaugewatch/gaugewatch/models/targetcontrol"
)

// mostCandidates bounds the memory and time of a search, which grow with its cube.
const mostCandidates = 200

// A Pool holds the candidates and what is known of them.
type Pool struct {
	// Length is the number of periods behind the moments, or zero if unknown.
	Length int

	moments           targetcontrol.Moments // with Names; its Targets means nothing
	targets, controls []int
	period            string // "year", or empty if unknown
	warnings          []string

	// These are set for records only.
	rows  [][]float64
	times []time.Time
	step  time.Duration
}

// Roles name the candidates: each as station/variable, as a station or a variable
// that only one series has, or as a pattern in which * stands for any text.
type Roles struct{ Targets, Controls, Exclude []string }

// resolve returns the indices in names of the targets and of the controls.
func (r Roles) resolve(names []string) (targets, controls []int, err error) {
	excluded, excludeErr := findAll(r.Exclude, names, nil)
	targets, targetErr := findAll(r.Targets, names, excluded)
	controls, controlErr := findAll(r.Controls, names, excluded)
	if err := errors.Join(targetErr, controlErr, excludeErr); err != nil {
		return nil, nil, err
	}
	if len(targets) == 0 {
		return nil, nil, errors.New("no target is left; name at least one with --targets")
	}
	if n := len(targets) + len(without(controls, targets)); n > mostCandidates {
		return nil, nil, fmt.Errorf("there are %d candidates and the most is %d; name fewer", n, mostCandidates)
	}
	return targets, controls, nil
}

func findAll(wanted, names []string, excluded []int) (found []int, err error) {
	for _, name := range wanted {
		matches, err := find(name, names)
		if err != nil {
			return nil, err
		}
		found = append(found, without(without(matches, found), excluded)...)
	}
	return found, nil
}

// find prefers a whole name to a part of one, and the same case to another.
func find(wanted string, names []string) ([]int, error) {
	wanted = strings.TrimSpace(wanted)
	for _, matches := range []func(string) bool{
		func(name string) bool { return name == wanted },
		func(name string) bool { return standsFor(wanted, name) },
		func(name string) bool { return mayStandFor(wanted, name) },
	} {
		var found []int
		for i, name := range names {
			if matches(name) {
				found = append(found, i)
			}
		}
		if len(found) > 1 && !strings.Contains(wanted, "*") {
			return nil, fmt.Errorf("%q could be any of %s; give the whole name, or a pattern with * for all of them", wanted, list(pick(names, found)))
		} else if len(found) > 0 {
			return found, nil
		}
	}
	return nil, fmt.Errorf("nothing is called %q; choose from %s", wanted, list(names))
}

func standsFor(pattern, name string) bool {
	station, variable, split := strings.Cut(name, "/")
	return matchesPattern(pattern, name) || split && (matchesPattern(pattern, station) || matchesPattern(pattern, variable))
}

func mayStandFor(pattern, name string) bool {
	return standsFor(strings.ToLower(strings.TrimSpace(pattern)), strings.ToLower(name))
}

// matchesPattern knows only *, since names may hold brackets and slashes.
func matchesPattern(pattern, text string) bool {
	parts := strings.Split(pattern, "*")
	if len(parts) == 1 {
		return pattern == text
	}
	text, ok := strings.CutPrefix(text, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		if ok {
			_, text, ok = strings.Cut(text, part)
		}
	}
	return ok && strings.HasSuffix(text, parts[len(parts)-1])
}

func list(names []string) string { return wording.List(names, 40, " ") }

func pick[T any](from []T, indices []int) []T {
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = from[i]
	}
	return picked
}

func without(indices, unwanted []int) []int {
	return slices.DeleteFunc(slices.Clone(indices), func(i int) bool { return slices.Contains(unwanted, i) })
}
