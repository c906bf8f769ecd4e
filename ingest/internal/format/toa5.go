package format

import (
	"slices"
	"strings"
)

// Campbell Scientific's TOA5 has four header rows: the logger, the fields'
// names, their units, and how each was processed.

const toa5Mark = "TOA5"

func isTOA5(h *heading) bool {
	return slices.ContainsFunc(h.above, func(r row) bool { return strings.EqualFold(r.cell(0), toa5Mark) })
}

func describeTOA5(h *heading) error {
	if len(h.above) > 0 {
		h.StationName = h.western(h.above[len(h.above)-1].cell(1))
	}
	stamp := slices.IndexFunc(h.columns, func(c column) bool { return c.role == timeRole })
	for i, name := range h.Header {
		// The program chooses the fields' names, so "Site" or "Day" is a field like any other.
		switch c := &h.columns[i]; {
		case i == stamp:
		case strings.EqualFold(name, "RECORD") || h.extraCell(0, i) == "TS":
			c.role = bookkeepingRole
		case c.role != qualifierRole:
			*c = column{variable: name, unit: h.extraCell(0, i)}
		}
	}
	return nil
}
