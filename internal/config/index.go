package config

import (
	"cmp"
	"slices"
)

// mostAlike bounds the entries under series that no fixed text tells apart, since a series may have to be tried against them all.
const mostAlike = 1000

// An index finds the patterns that may match a series, without a visit to the others.
// Each pattern is filed under the one of its fixed texts that the fewest others have.
type index struct {
	byText  map[string][]int // the patterns' positions, rising
	lengths []int            // of those texts, rising
}

func newIndex(rules []rule) index {
	texts, uses := make([][]string, len(rules)), make(map[string]int, len(rules))
	for i := range rules {
		texts[i] = rules[i].match.fixedTexts()
		for _, text := range texts[i] {
			uses[text]++
		}
	}
	x := index{byText: make(map[string][]int, len(rules))}
	for i := range rules {
		rarest := slices.MinFunc(texts[i], func(a, b string) int { return cmp.Or(uses[a]-uses[b], len(b)-len(a)) })
		x.byText[rarest] = append(x.byText[rarest], i)
		x.lengths = append(x.lengths, len(rarest))
	}
	slices.Sort(x.lengths)
	x.lengths = slices.Clone(slices.Compact(x.lengths))
	return x
}

// candidates returns, in rising order, positions that include those of all the patterns that match a series.
func (x index) candidates(station, variable string) (positions []int) {
	if len(x.lengths) == 0 {
		return nil
	}
	name := framed(station, variable)
	for _, length := range x.lengths {
		for start := 0; start+length <= len(name); start++ {
			positions = append(positions, x.byText[name[start:start+length]]...)
		}
	}
	slices.Sort(positions)
	return slices.Compact(positions)
}

// checkCrowding refuses the first entry that is one too many under its text.
func (x index) checkCrowding(entries []node) {
	first := len(entries)
	for _, positions := range x.byText {
		if len(positions) > mostAlike {
			first = min(first, positions[mostAlike])
		}
	}
	if first < len(entries) {
		entries[first].failf("more than %d entries have this pattern, or one that differs only in its wildcards; join them, or write the names out", mostAlike)
	}
}
