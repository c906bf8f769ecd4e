package format

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
)

// YSI's Kor software writes summary rows and sensors' serial numbers above the
// header. A heading ends with its unit, and keeps it, since "ODO % sat" and
// "ODO mg/L" are different variables.

func isEXO(h *heading) bool {
	return h.has("fract. sec") || slices.ContainsFunc(h.above, func(r row) bool {
		title := strings.ToLower(r.cell(0))
		return strings.HasPrefix(title, "kor") && strings.Contains(title, "export")
	})
}

func describeEXO(h *heading) error {
	unit := regexp.MustCompile(`(?i) (% ?\w*|psi a|°[CF]|[µμum]?[gS]/(?:L|cm)|cells/mL|ohms?-cm|RFU|FNU|NTU|QSU|psu|pp[bt]|mmHg|kPa|mV|volts?|V|m|ft)(?:-\w+)?$`)
	var serials row
	for _, r := range h.above {
		if strings.Contains(strings.ToUpper(r.text()), "SERIAL NUMBER") {
			serials = r
		}
	}
	for i, name := range h.Header {
		c := &h.columns[i]
		switch h.key(name) {
		case "filename", "userid", "dataid":
			c.role = bookkeepingRole
		case "faultcode":
			c.role = qualifierRole
		}
		if m := unit.FindStringSubmatch(name); m != nil {
			c.unit = m[1]
		}
		c.sensor = serials.cell(i)
	}
	// The heading says MM/DD/YYYY whatever the computer's locale, which the export's own date follows.
	stamp := h.detail("FILE CREATED")
	if created, ok := h.dates.Parse(stamp); ok {
		switch order := created.Orders &^ dates.YearFirst; {
		case order == dates.DayFirst || order == dates.MonthFirst:
			h.Order = order
		case !strings.HasSuffix(strings.ToUpper(stamp), "M"):
			h.Order = dates.AnyOrder
		}
	}
	return nil
}
