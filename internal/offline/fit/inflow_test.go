package fit

import (
	"io"
	"path/filepath"
	"testing"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/lab/records"
	"github.com/gaugewatch/gaugewatch/internal/offline/files"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

func TestInflowModelOnTheFishRiver(t *testing.T) {
	input := files.Input{Paths: []string{records.Path(t, "watershed/01013500.csv")}, Sentinels: ingest.DefaultSentinels(), Stderr: io.Discard}
	job := Job{Input: input, ValidateFrom: "2005-10-01", Output: filepath.Join(t.TempDir(), "fish.model.json"), Seed: 1}
	result, err := Inflow(t.Context(), job, inflow.Options{Area: 2260})
	if err != nil {
		t.Fatal(err)
	}
	if nash := *result.Summary.NashValidation; nash < 0.78 {
		t.Errorf("Nash is %.3f on the unseen years, want 0.78", nash)
	}
}
