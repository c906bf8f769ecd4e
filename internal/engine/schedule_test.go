package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

func TestSchedulesAgreeWithAVisitToEveryWindow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for count := range 40 {
		windows := make([]config.Window, count)
		for i := range windows {
			start := random.Int64N(100)
			windows[i] = config.Window{Station: "s", Variable: []string{"", "v", "other"}[random.IntN(3)], Start: fromMicro(start), End: fromMicro(start + 1 + random.Int64N(30))}
		}
		all := newSchedules(slices.Clone(windows))["s"]
		for at := range int64(135) {
			want := windowsAround{math.MinInt64, never, never}
			for _, w := range windows {
				switch start, end := w.Start.UnixMicro(), w.End.UnixMicro(); {
				case w.Variable == "other":
				case start <= at:
					want.latestEnd = max(want.latestEnd, end)
				default:
					want.nextStart, want.nextEnd = min(want.nextStart, start), min(want.nextEnd, end)
				}
			}
			if got := all.around("v", at); got != want {
				t.Fatalf("at %d among %v: got %+v, want %+v", at, windows, got, want)
			}
		}
	}
}
