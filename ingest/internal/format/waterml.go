package format

import (
	"bytes"
	"cmp"
	"strconv"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// WaterML 1.1 in JSON has a "timeSeries" for each site and parameter, with a
// block of "values" for each sensor (a "method").

func isWaterML(head []byte) bool {
	return bytes.Contains(head, []byte(`"timeSeries"`)) && (bytes.Contains(head, []byte(`"sourceInfo"`)) || bytes.Contains(head, []byte(`"queryInfo"`)))
}

func readWaterML(file text.File, out *records) error {
	s, all := newScanner(file.Text), new(collection)
	s.search("timeSeries", func() { s.items(func() { readTimeSeries(s, all) }) })
	return all.finish(s, out)
}

func readTimeSeries(s *scanner, all *collection) {
	var about agencySeries
	first := len(all.series)
	describe := func(part string) {
		s.leaves(part, func(key, value string) {
			switch {
			case part == "siteCode" && key == "value":
				about.station = cmp.Or(about.station, value)
			case part == "variableCode" && key == "value":
				about.parameter = cmp.Or(about.parameter, value)
			case key == "optionCode":
				about.statistic = value
			case key == "unitCode" || key == "unitAbbreviation":
				about.unit = value
			case key == "noDataValue":
				about.noData = value
			}
		})
	}
	s.members(func(key string) {
		switch key {
		case "sourceInfo", "variable":
			s.members(describe)
		case "values":
			s.items(func() {
				readSensor(s, all, all.open(s, agencySeries{sensor: strconv.Itoa(len(all.series) - first + 1)}))
			})
		default:
			s.flat()
		}
	})
	for i := first; i < len(all.series); i++ {
		about.sensor = all.series[i].sensor
		all.series[i] = about
	}
}

func readSensor(s *scanner, all *collection, series int) {
	s.members(func(part string) {
		if part != "value" {
			s.leaves(part, func(key, value string) {
				if key == "methodID" {
					all.series[series].sensor = value
				}
			})
			return
		}
		s.items(func() {
			r := record{line: s.line}
			s.members(func(key string) {
				switch value := s.flat(); key {
				case "dateTime":
					r.time = value
				case "value":
					r.value = value
				case "qualifiers":
					r.qualifier = value
				}
			})
			all.add(s, series, r)
		})
	})
}
