package points

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/models/aggregate"
)

func TestTheFirstValueOfEachTimeIsKept(t *testing.T) {
	at := func(second int64, value float64) aggregate.Point {
		return aggregate.Point{Time: time.Unix(second, 0), Value: value}
	}
	kept, conflicts := InOrder([]aggregate.Point{at(2, math.NaN()), at(1, 5), at(2, 7), at(1, 6), at(1, 5), at(2, math.NaN())})
	if want := []aggregate.Point{at(1, 5), at(2, 7)}; !slices.Equal(kept, want) || conflicts != 1 {
		t.Errorf("got %v and %d conflicts, want %v and 1", kept, conflicts, want)
	}
}
