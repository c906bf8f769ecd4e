package experiments

import (
	"math"
	"strconv"
	"testing"
)

// The expected values are an independent calculation on the report's printed inputs.
func TestKochApplications(t *testing.T) {
	table, err := kochApplications(Settings{})
	want := []float64{6.767, 0.6894, 0.4311, 0.3934, 19.192, 3.1203, 0.5748, 7.9353}
	if err != nil || len(table.Rows) != len(want) {
		t.Fatalf("got %+v, %v", table, err)
	}
	for i, row := range table.Rows {
		if got, _ := strconv.ParseFloat(row.Figures[0].Ours, 64); math.Abs(got/want[i]-1) > 1e-4 {
			t.Errorf("%s: N = %v, want %v", row.Case, got, want[i])
		}
	}
}
