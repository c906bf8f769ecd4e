package detector

import (
	"slices"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
)

// revisions are the values that were sent in place of a series' recent ones, in order of time.
// They are shown, and meet the limits. The detectors keep to what they learned from the first values.
type revisions []expect.Sample

// valueAt returns the value that stands for a time whose first value is given.
func (all revisions) valueAt(time int64, first float64) float64 {
	for _, r := range all {
		if r.Time == time {
			return r.Value
		}
	}
	return first
}

// add keeps enough for a whole window, and for a latest reading that is not in it.
func (all *revisions) add(revision expect.Sample) {
	i := slices.IndexFunc(*all, func(r expect.Sample) bool { return r.Time >= revision.Time })
	switch {
	case i < 0:
		*all = append(*all, revision)
	case (*all)[i].Time == revision.Time:
		(*all)[i] = revision
	default:
		*all = slices.Insert(*all, i, revision)
	}
	if len(*all) > expect.Window+1 {
		*all = slices.Delete(*all, 0, 1)
	}
}

// cut drops those from a time on, when a wrong clock's readings are retracted.
func (all *revisions) cut(time int64) {
	*all = slices.DeleteFunc(*all, func(r expect.Sample) bool { return r.Time >= time })
}

func (all *revisions) code(c *codec.Coder) {
	codec.List(c, (*[]expect.Sample)(all), func(r *expect.Sample) { r.Code(c) })
}
