package config

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/models/maps"
)

func TestAnEmptyListOfDetectorsIsNotTheDefault(t *testing.T) {
	c := mustParse(t, "series: [{match: a/x, detectors: []}, {match: b/x, detectors: [default], outlier_window: 7}]")
	none, named, unset := c.For("a", "x"), c.For("b", "x"), c.For("c", "x")
	if none.Detectors == nil || len(none.Detectors) != 0 || !slices.Equal(named.Detectors, []string{"default"}) || named.OutlierWindow != 7 || unset.Detectors != nil {
		t.Errorf("got %+v, %+v and %+v", none, named, unset)
	}
}

// besideModels returns a config's path in a folder with a good model file, seven.gwmap, and a damaged one.
func besideModels(t *testing.T) string {
	t.Helper()
	model, err := maps.Embedded(maps.Spec{Anomaly: maps.Outlier, Length: 7, Variates: 1})
	if err != nil {
		t.Fatal(err)
	}
	var data bytes.Buffer
	if _, err := model.WriteTo(&data); err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	for name, content := range map[string][]byte{"seven.gwmap": data.Bytes(), "cut.gwmap": data.Bytes()[:100]} {
		if err := os.WriteFile(filepath.Join(folder, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(folder, "site.yaml")
}

func TestModelsAreFoundBesideTheConfigAndStoredInItsBundle(t *testing.T) {
	path := besideModels(t)
	c, err := Parse(path, []byte("defaults: {models: [seven.gwmap], outlier_window: 7}"))
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(c.Paths()[1]); err != nil {
		t.Fatal(err)
	}
	again, err := FromBundle(c.Bundle())
	if err != nil {
		t.Fatal(err)
	}
	if models := again.For("a", "x").Models; len(models) != 1 || models[0].Spec().Length != 7 {
		t.Errorf("got %v", models)
	}
}

func TestDetectorSettingsThatWouldDoNothingAreRefused(t *testing.T) {
	path := besideModels(t)
	for text, want := range map[string]string{
		"detectors: [default, psychic]":                         `defaults.detectors[2]: there is no detector "psychic"`,
		"outlier_window: 6":                                     "defaults.outlier_window: ",
		"models: [absent.gwmap]":                                "defaults.models[1]: cannot use absent.gwmap",
		"models: [cut.gwmap]":                                   "defaults.models[1]: cannot use cut.gwmap",
		"models: [seven.gwmap]":                                 "set outlier_window: 7",
		"models: [seven.gwmap, seven.gwmap], outlier_window: 7": "defaults.models[2]: seven.gwmap is the second outlier model",
	} {
		if _, err := Parse(path, []byte("defaults: {"+text+"}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", text, err, want)
		}
	}
}
