package timeline

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

func TestOrderIsThatOfAStableSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		readings := Timeline{runLength: 1 + random.IntN(100), Unsorted: random.IntN(4) == 0}
		var got, want []ingest.Observation
		for i := range random.IntN(150) {
			at := time.Date(1+4999*random.IntN(3), 1, 1, 0, 0, random.IntN(4), random.IntN(2), time.UTC)
			want = append(want, ingest.Observation{Station: strconv.Itoa(i % 3), Variable: "x", Time: at, Value: float64(i), Unit: strconv.Itoa(i % 2)})
			if err := readings.Add(want[i]); err != nil {
				t.Fatal(err)
			}
		}
		if !readings.Unsorted {
			slices.SortStableFunc(want, func(a, b ingest.Observation) int { return a.Time.Compare(b.Time) })
		}
		err := readings.Each(func(o ingest.Observation) error {
			got = append(got, o)
			return nil
		})
		if err != nil || readings.Len() != len(want) || !slices.Equal(got, want) {
			t.Fatalf("runs of %d gave %v, %v; want %v", readings.runLength, got, err, want)
		}
		readings.Close()
	}
}
