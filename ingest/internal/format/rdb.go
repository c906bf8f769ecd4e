package format

import (
	"errors"
	"regexp"
	"strings"
)

// USGS RDB is tab-separated, with comments, a header, and a row of column
// formats ("5s 15s 20d"). A file of several sites repeats all three for each.

func isRDB(h *heading) bool { return h.has("agency_cd") && h.has("site_no") }

func describeRDB(h *heading) error {
	// A column is headed by its time series, parameter and statistic: 69928_00060_00003.
	series := regexp.MustCompile(`^X?_?(\w*?)_?(\d{5})(?:_(000\d\d|3\d{4}))?$`)
	full := regexp.MustCompile(`^(\d+)_(\d{5})(?:_(\d{5}))?$`)
	h.Ragged = true
	for i, name := range h.Header {
		c := &h.columns[i]
		m := full.FindStringSubmatch(name)
		if m == nil {
			m = series.FindStringSubmatch(name)
		}
		switch {
		case strings.EqualFold(name, "agency_cd"):
			c.role = bookkeepingRole
		case m != nil:
			c.variable, c.unit = usgsVariable(m[2], m[3])
			c.sensor = m[1]
			if c.unit == "" {
				c.unit = h.rdbUnit(m[2])
			}
		case c.role == yearRole || c.role == monthRole:
			return errors.New("this RDB file holds statistics; download instantaneous or daily values")
		}
	}
	return nil
}

// rdbUnit takes the unit from a comment such as "# 69928 72137 Discharge, tidally filtered, cubic feet per second".
func (h *heading) rdbUnit(parameter string) string {
	for _, r := range h.above {
		if line := r.text(); strings.Contains(line, " "+parameter+" ") {
			line, _, _ = strings.Cut(line, " (")
			if comma := strings.LastIndex(line, ", "); comma >= 0 && len(line)-comma < 60 {
				return line[comma+2:]
			}
		}
	}
	return ""
}
