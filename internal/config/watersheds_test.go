package config

import (
	"strings"
	"testing"
)

const (
	modelEntry = "  - {series: model/flow, file: ../engine/testdata/simulated-watershed.json, precipitation: sky/rain, temperature: sky/air}\n"
	withModel  = "groups: [{name: rating, targets: [river/flow], controls: [model/flow]}]\nwatersheds:\n" + modelEntry
)

func TestAWatershedIsStoredWithItsFile(t *testing.T) {
	c, err := FromBundle(mustParse(t, withModel).Bundle())
	if err != nil {
		t.Fatal(err)
	}
	if w := c.Watersheds[0]; w.Model.Area() != 200 || w.WarmUp != 365 || w.SuspendAfter != 3 || !strings.Contains(c.Describe(), "Watershed model model/flow") {
		t.Errorf("%+v is described as\n%s", w, c.Describe())
	}
}

func TestBadWatershedsAreRefused(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"sky/rain", "river/flow", `line 3: watersheds[1]: it reads river/flow, for which it is a control in group "rating"`},
		{"sky/air", "river/flow", "it reads river/flow"},
		{"series: model/flow", "series: river/flow", "a model can only be a control"},
		{"sky/air", "model/flow", "cannot drive one"},
		{"sky/air", "sky/rain", "both the precipitation and the temperature"},
		{"sky/air", "'sky/*'", "expected one series"},
		{", temperature: sky/air", "", "temperature is missing"},
		{"sky/air", "sky/air, warm_up: 36h", "whole days"},
		{"sky/air", "sky/air, suspend_after: 1d", "from 2d"},
		{"simulated-watershed", "absent", "absent.json"},
		{"testdata/simulated-watershed.json", "engine.go", "is not a model file"},
		{modelEntry, modelEntry + modelEntry, "another model already yields model/flow"},
	} {
		if _, err := Parse("site.yaml", []byte(strings.Replace(withModel, c.from, c.to, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: %v, want %s", c.to, err, c.want)
		}
	}
}
