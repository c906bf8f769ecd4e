package format

import (
	"errors"
	"strings"
)

// The Water Survey of Canada publishes wide files (level and discharge, each
// with a grade, a symbol and QA/QC) and long ones with a parameter's code, under
// English, French or bilingual headings.

func isCanadian(h *heading) bool {
	return strings.EqualFold(h.Header[0], "ID") && (h.has("niveau d", "symbol", "paramètre") || h.has("param") && h.has("sym"))
}

func describeCanadian(h *heading) error {
	h.columns[0].role, h.Parameter = stationRole, canadianParameter
	for i, name := range h.Header {
		c := &h.columns[i]
		if key := h.key(name); key == "dd" || key == "jj" || key == "jan" || key == "janv" || key == "mmdd" {
			return errors.New("this table has a column for each month or extreme; download it in the Date-Data format")
		}
		if variable, _ := canadianParameter(name); c.role == measuredRole && variable != name {
			c.variable, c.unit = variable, strings.Replace(c.unit, "cms", "m3/s", 1)
		}
	}
	return nil
}

func canadianParameter(code string) (variable, unit string) {
	switch name := strings.ToLower(code); {
	case name == "1" || name == "47" || strings.HasPrefix(name, "discharge") || strings.HasPrefix(name, "débit"):
		return "discharge", "m3/s"
	case name == "2" || name == "46" || strings.HasPrefix(name, "water level") || strings.HasPrefix(name, "niveau"):
		return "water_level", "m"
	case name == "6":
		return "discharge_mean", "m3/s"
	case name == "3":
		return "water_level_mean", "m"
	case name == "5":
		return "temperature", "°C"
	}
	return code, ""
}
