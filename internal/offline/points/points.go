// Package points puts one series' readings in the order that analyze and design need.
package points

import (
	"math"
	"slices"

	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

// InOrder sorts the points in place, and returns a copy with the first value of each time that is not missing.
// It counts the later values that differ from that one.
func InOrder(points []aggregate.Point) (kept []aggregate.Point, conflicts int) {
	slices.SortStableFunc(points, func(a, b aggregate.Point) int { return a.Time.Compare(b.Time) })
	kept = make([]aggregate.Point, 0, len(points))
	for _, p := range points {
		switch last := len(kept) - 1; {
		case last < 0 || !p.Time.Equal(kept[last].Time):
			kept = append(kept, p)
		case math.IsNaN(kept[last].Value):
			kept[last] = p
		case p.Value != kept[last].Value && !math.IsNaN(p.Value):
			conflicts++
		}
	}
	return kept, conflicts
}
