package config

import (
	"strings"
	"testing"
)

func TestTheTimeZoneReachesEverySeriesAndIsStored(t *testing.T) {
	parsed, err := Parse("c.yaml", []byte("timezone: Europe/Rome"))
	if err != nil {
		t.Fatal(err)
	}
	stored, err := FromBundle(parsed.Bundle())
	if err != nil {
		t.Fatal(err)
	}
	if zone := stored.For("a", "x").Zone; zone == nil || zone.String() != "Europe/Rome" {
		t.Errorf("a series has the zone %v", zone)
	}
	for _, name := range []string{"Rome", "Local", "[UTC]"} {
		if _, err := Parse("c.yaml", []byte("timezone: "+name)); err == nil || !strings.Contains(err.Error(), "America/Denver") {
			t.Errorf("the zone %s gave %v", name, err)
		}
	}
}
