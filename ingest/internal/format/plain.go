package format

import (
	"fmt"
	"slices"
	"strings"
)

// describePlain reads long and wide tables that follow no maker's format. They
// may have a row of units below the header.
func describePlain(h *heading) error {
	if len(h.below) == 0 {
		return nil
	}
	units := h.below[0]
	if len(units.cells) > len(h.columns) || slices.ContainsFunc(units.cells, func(cell string) bool {
		return isNumber(cell) || len(cell) > 40 || h.isDate(cell) || strings.Count(cell, "-") > 1 && strings.ContainsAny(cell, "0123456789")
	}) {
		return nil
	}
	for i, cell := range units.cells {
		switch unit := strings.Trim(h.western(cell), "()[] "); {
		case h.columns[i].role == timeRole:
			h.Location = h.zoneIn(unit)
		case !h.IsMissing([]byte(unit)):
			h.columns[i].unit = unit
		}
	}
	h.below = h.below[1:]
	h.Note(fmt.Sprintf("line %d was taken for a row of units", units.line))
	return nil
}
