package format

import (
	"regexp"
	"strings"
)

// Onset's HOBOware heads a column "Temp, °C (LGR S/N: 1, SEN S/N: 2, LBL: pool)",
// and HOBOconnect "Ch: 1 - Temperature (°C)". Both add columns for the logger's events.

func isHOBO(h *heading) bool {
	return h.detail("Plot Title") != "" || h.has("lgr s/n", "time, gmt", "time - gmt") || h.Header[0] == "#" && h.has("date-time (")
}

func describeHOBO(h *heading) error {
	event := regexp.MustCompile(`(?i)^(#$|line#|coupler |host connect|end of file|stopped|started|button |(bad|good) battery|new interval|power (reset|warn))`)
	serials := regexp.MustCompile(`\s*\((?:LGR S/N|SEN S/N|LBL|#\d).*?(\w[\w -]*)?\)$`)
	channel := regexp.MustCompile(`^Ch: ?(\d+) - `)
	h.StationName, h.Ragged, h.Events = h.detail("Plot Title"), true, true
	for i, name := range h.Header {
		c := &h.columns[i]
		if event.MatchString(name) {
			c.role = bookkeepingRole
		}
		if c.role != measuredRole {
			continue
		}
		name = c.variable
		for _, pattern := range []*regexp.Regexp{channel, serials} {
			if m := pattern.FindStringSubmatch(name); m != nil {
				name, c.sensor = strings.Replace(name, m[0], "", 1), m[1]
			}
		}
		if c.variable, c.unit = h.splitUnit(name); c.unit == "" {
			c.variable, c.unit, _ = strings.Cut(name, ", ")
		}
	}
	return nil
}
