package limit

import (
	"slices"
	"sort"
)

// mostSpans bounds each list of a record. The earliest span makes room.
const mostSpans = 256

// A record remembers when readings were beyond a limit, in whatever order they came.
type record struct {
	reported spans // these lie in an incident, so they raise nothing when they are sent again
	short    spans // these had not lasted for the delay
}

func (r *record) forgetFrom(time int64) {
	r.reported.cut(time)
	r.short.cut(time)
}

// A span includes both its ends.
type span struct{ first, last int64 }

func (s span) union(other span) span { return span{min(s.first, other.first), max(s.last, other.last)} }

func (s span) widened(by int64) span { return span{s.first - by, s.last + by} }

func (s span) holds(time int64) bool { return s.first <= time && time <= s.last }

func (s span) meets(other span) bool { return s.first <= other.last && other.first <= s.last }

// spans are in order, and apart.
type spans []span

// meeting returns the places from i up to j of those that meet s.
func (all spans) meeting(s span) (i, j int) {
	i = sort.Search(len(all), func(k int) bool { return all[k].last >= s.first })
	for j = i; j < len(all) && all[j].first <= s.last; {
		j++
	}
	return i, j
}

func (all spans) holds(time int64) bool {
	i, j := all.meeting(span{time, time})
	return i < j
}

// join returns s together with those within reach of it, and whether there are any.
func (all spans) join(s span, reach int64) (span, bool) {
	i, j := all.meeting(s.widened(reach))
	if i == j {
		return s, false
	}
	return s.union(all[i]).union(all[j-1]), true
}

func (all *spans) add(s span) {
	s, _ = all.join(s, 0)
	i, j := all.meeting(s)
	*all = makeRoom(slices.Replace(*all, i, j, s), i, mostSpans)
}

// makeRoom keeps a list within a bound by dropping its earliest item, apart from the one that was just added.
func makeRoom[S ~[]T, T any](list S, added, bound int) S {
	switch {
	case len(list) <= bound:
		return list
	case added == 0:
		return slices.Delete(list, 1, 2)
	}
	return slices.Delete(list, 0, 1)
}

// cut removes everything from a time on.
func (all *spans) cut(time int64) {
	*all = slices.DeleteFunc(*all, func(s span) bool { return s.first >= time })
	if n := len(*all); n > 0 {
		(*all)[n-1].last = min((*all)[n-1].last, time-1)
	}
}
