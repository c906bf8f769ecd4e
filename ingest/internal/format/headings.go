package format

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest/internal/dates"
)

// role is what a column holds.
type role int

const (
	measuredRole role = iota // a wide file's variable
	timeRole
	dateRole
	yearRole
	monthRole
	dayRole
	hourRole
	minuteRole
	fractionRole
	zoneRole
	stationRole
	variableRole
	valueRole
	unitRole
	sensorRole
	qualifierRole
	bookkeepingRole // part of the format, such as a record's number
	roleCount
)

// headingRules say what headings mean.
type headingRules struct {
	Options
	dates                   *dates.Parser
	aside, unit, zone, flag *regexp.Regexp
	squeeze                 *strings.Replacer
	sheetColumns            *columnMap // nil unless the file is a workbook
}

func newHeadingRules(options Options) *headingRules {
	return &headingRules{
		Options: options,
		dates:   dates.NewParser(),
		aside:   regexp.MustCompile(`(?i)\s*[(\[,].*|[ _](utc|gmt|local|[ecmp][sd]t)\b.*|^# ?`),
		unit:    regexp.MustCompile(`^(.*?)\s*[(\[]([^()\[\]]{1,40})[)\]]$`),
		zone:    regexp.MustCompile(`(?i:UTC|GMT) ?[+-] ?\d\d?(:?\d\d)?|\b[A-Z]{3,4}/[A-Z]{3,4}\b|\b[A-Z][a-z]+/[A-Z]\w+|\b(?i:[a-z]{3,4})\b`),
		flag:    regexp.MustCompile(`(?i)^(.+?)[ _.-]+\(?(?:cd|flags?|qualifiers?|qual|qc|qaqc)\)?$`),
		squeeze: strings.NewReplacer(" ", "", "_", "", "-", "", "/", "", "\u00a0", "", ":", "", ".", ""),
	}
}

func (v *headingRules) key(heading string) string { return v.squeeze.Replace(strings.ToLower(heading)) }

// roleOf tells what a heading suggests. A firm role is one of the documented
// headings; the others give way to it, and to what the column is seen to hold.
func (v *headingRules) roleOf(heading string) (r role, firm bool) {
	if v.TimeColumn != "" && strings.EqualFold(heading, v.TimeColumn) {
		return timeRole, true
	}
	if len(heading) > 200 {
		return measuredRole, false
	}
	key := v.key(heading)
	switch key {
	case "time", "timestamp", "datetime":
		return timeRole, true
	case "date":
		return dateRole, true
	case "year", "wateryear":
		return yearRole, true
	case "station", "stationid", "site", "siteid":
		return stationRole, true
	case "variable", "parameter":
		return variableRole, true
	case "value":
		return valueRole, true
	case "unit", "units":
		return unitRole, true
	case "time(fractsec)":
		return fractionRole, false
	}
	if strings.ContainsAny(heading, " _([,#") {
		key = v.key(v.aside.ReplaceAllString(heading, ""))
	}
	switch key {
	case "time", "timestamp", "datetime", "dateandtime", "date&time", "datetimestamp", "iso8601", "eventtimestamp", "startofinterval", "localtime",
		"dateheure", "dateetheure", "horodatage", "heure", "zeit", "uhrzeit", "zeitstempel", "datumzeit", "hora", "fechahora":
		return timeRole, false
	case "date", "datum", "fecha", "sampledate":
		return dateRole, false
	case "yearannée", "année":
		return yearRole, false
	case "month", "monthmois", "mois":
		return monthRole, false
	case "day", "dayjour", "jour":
		return dayRole, false
	case "hour":
		return hourRole, false
	case "minute":
		return minuteRole, false
	case "tz", "tzcd", "timezone":
		return zoneRole, false
	case "siteno", "sitename", "sitecode", "stationname", "stationnumber", "stationno", "stationcode", "monitoringlocationid":
		return stationRole, false
	case "param", "parameterparamètre", "paramètre", "parametername", "parametercode", "variablename":
		return variableRole, false
	case "value", "valuevaleur", "valeur", "result":
		return valueRole, false
	case "unitofmeasure", "unité":
		return unitRole, false
	case "sensor", "sensorid", "timeseriesid", "tsid":
		return sensorRole, false
	case "qualifier", "qualifiers", "qualifierqualificatif", "qualifiersqualificatifs", "qualificatif", "qualificatifs", "flag", "flags",
		"qualitycode", "qualityflag", "qc", "qaqc", "aqcq", "grade", "gradecode", "gradeclassification", "classification", "cote",
		"sym", "symbol", "symbolsymbole", "symbole", "approval", "approvallevel", "approvalstatus", "approvalapprobation", "approbation":
		return qualifierRole, false
	}
	return measuredRole, false
}

// timeColumn returns the column that would hold the time if a row were the header.
func (v *headingRules) timeColumn(r row) int {
	if len(r.cells) < 2 {
		return Absent
	}
	column := slices.IndexFunc(r.cells, func(cell string) bool {
		if isNumber(cell) {
			return false
		}
		role, _ := v.roleOf(cell)
		return role == timeRole || role == dateRole || role == yearRole
	})
	// "Date:,2019-11-18" is a detail of the export.
	if column == Absent || v.holdsDate(r) || len(r.filled()) < 2 {
		return Absent
	}
	return column
}

// isHeader is stricter than timeColumn, for a row among the data.
func (v *headingRules) isHeader(r row) bool {
	return !slices.ContainsFunc(r.cells, isNumber) && v.timeColumn(r) != Absent
}

func (v *headingRules) isDate(cell string) bool {
	if isNumber(cell) {
		return false
	}
	_, ok := v.dates.Parse(cell)
	return ok
}

func (v *headingRules) holdsDate(r row) bool { return slices.ContainsFunc(r.cells, v.isDate) }

func isNumber(cell string) bool {
	if cell == "" || cell[0] > '9' || strings.Contains(cell, "_") { // ParseFloat would take 11_00060.
		return false
	}
	_, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return err == nil
}

// splitUnit splits "Temp (°C)".
func (v *headingRules) splitUnit(heading string) (name, unit string) {
	if m := v.unit.FindStringSubmatch(heading); m != nil && m[1] != "" {
		return m[1], strings.TrimSpace(m[2])
	}
	return heading, ""
}

// zoneIn finds the zone in a heading such as "Date Time, GMT-04:00", or returns nil.
func (v *headingRules) zoneIn(heading string) *time.Location {
	if strings.Contains(heading, "/") {
		for pair, name := range map[string]string{
			"EST/EDT": "America/New_York", "CST/CDT": "America/Chicago", "MST/MDT": "America/Denver", "PST/PDT": "America/Los_Angeles",
			"AKST/AKDT": "America/Anchorage", "AST/ADT": "America/Halifax", "GMT/BST": "Europe/London", "CET/CEST": "Europe/Berlin",
			"AEST/AEDT": "Australia/Sydney", "NZST/NZDT": "Pacific/Auckland",
		} {
			winter, summer, _ := strings.Cut(pair, "/")
			if strings.Contains(heading, "("+pair) || strings.Contains(heading, "("+summer+"/"+winter) {
				heading = name
				break
			}
		}
	}
	for _, word := range append(v.zone.FindAllString(heading, -1), v.zone.FindAllString(strings.ReplaceAll(heading, "_", " "), -1)...) {
		if offset, ok := dates.Offset(word); ok && (word == strings.ToUpper(word) || !strings.HasPrefix(strings.ToLower(word), "we")) { // "west" and "wet" are words too.
			return time.FixedZone(word, offset)
		}
		if strings.Contains(word, "/") {
			if zone, err := time.LoadLocation(word); err == nil {
				return zone
			}
		}
	}
	return nil
}

// Unusable reports whether a qualifier means that its value is no measurement.
// An agency's estimate for a time of ice or failure is a value.
func Unusable(qualifier string) (unusable bool) {
	for word := range strings.FieldsFuncSeq(strings.ToLower(qualifier), func(r rune) bool { return strings.ContainsRune(` ,;:|[]"'`, r) }) {
		switch word {
		case "e", "est", "estimated":
			return false
		case "ice", "eqp", "equip", "ssn", "seasonal", "bkw", "backwater", "dis", "discontinued", "fld", "mnt", "maint", "rat", "ratingdev",
			"tst", "***", "unavail", "unusable", "bad", "invalid", "missing", "-2": // -2 is Aquarius's grade "unusable".
			unusable = true
		}
	}
	return unusable
}
