package config

import (
	"time"
	_ "time/tzdata" // so that every host and every node of a cluster knows the same zones
)

func parseZone(n node) *time.Location {
	name, ok := n.text("a time zone, such as America/Denver")
	if !ok {
		return nil
	}
	zone, err := time.LoadLocation(name)
	// Local would differ from host to host, and with it the alerts.
	if err != nil || name == "" || name == "Local" {
		n.failf("%q is not the name of a time zone; write one such as America/Denver, Europe/Rome or UTC", name)
		return nil
	}
	return zone
}
