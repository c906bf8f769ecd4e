package modelfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/inflow"
)

func readInflow(path string) (*inflow.Model, error) {
	file, err := Read(path)
	if err != nil {
		return nil, err
	}
	model := new(inflow.Model)
	return model, file.Decode(Inflow, model)
}

// The file was fitted to simulated data. Every release must read it.
func TestVersionOneOpens(t *testing.T) {
	model, err := readInflow("testdata/inflow-v1.json")
	if err != nil {
		t.Fatal(err)
	}
	state := model.Start()
	if discharge, err := model.Step(&state, 10, 15); err != nil || !(discharge > 0) || model.Area() != 50 {
		t.Errorf("got %g m³/s from %g km², and %v", discharge, model.Area(), err)
	}
}

func TestErrorsNameTheFileAndTheCause(t *testing.T) {
	algae, err := Encode(Algae, struct{}{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "basin.json")
	for content, want := range map[string]string{
		"time,value":  "not a model file",
		"{}":          "not a model file",
		string(algae): `kind "algae"`,
		`{"format":"gaugewatch-model","version":2,"kind":7}`:                   "upgrade",
		`{"format":"gaugewatch-model","version":1,"kind":"inflow","model":{}}`: "fit the model again",
	} {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readInflow(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%s gave %v, want %q", content, err, want)
		}
	}
}
