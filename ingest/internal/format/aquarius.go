package format

import (
	"cmp"
	"slices"
	"strings"
)

// Aquarius names a series "Parameter.Label@Location". Its own exports give that
// in a comment; WebPortal's give it in the title, or above each column.

func isAquarius(h *heading) bool {
	return h.has("iso 8601 utc") || h.has("(utc") && slices.ContainsFunc(h.above, func(r row) bool {
		return strings.Contains(r.text(), "@") || strings.Contains(r.text(), "Export -")
	})
}

func describeAquarius(h *heading) error {
	title, _, _ := strings.Cut(h.detail("Data Set Export -"), " - ")
	identifier := cmp.Or(h.detail("Time-series identifier"), h.detail("Time series identifier"), title)
	h.Location = h.zoneIn(h.detail("UTC offset"))
	for i, name := range h.Header {
		c := &h.columns[i]
		switch key := h.key(name); {
		case key == "interpolationtype" || strings.HasPrefix(key, "endofinterval"):
			c.role = bookkeepingRole
		case c.role == valueRole || c.role == measuredRole && c.unit != "":
			own := identifier
			for _, r := range h.above {
				if i > 0 && strings.Contains(r.cell(i), "@") && !strings.HasPrefix(r.cell(0), "#") {
					own = h.western(r.cell(i))
				}
			}
			c.unit = cmp.Or(c.unit, h.detail("Value units"))
			if at := strings.LastIndex(own, "@"); at > 0 {
				*c = column{station: own[at+1:], variable: own[:at], unit: c.unit}
			}
		}
	}
	return nil
}
