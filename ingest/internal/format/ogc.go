package format

import (
	"bytes"
	"cmp"
	"errors"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// An OGC API response is GeoJSON, with a reading in the properties of each
// feature. The USGS's and the Water Survey of Canada's are known.

func isOGC(head []byte) bool {
	return bytes.Contains(head, []byte(`"properties"`)) && bytes.Contains(head, []byte(`"Feature"`)) || bytes.Contains(head, []byte(`"FeatureCollection"`))
}

func readOGC(file text.File, out *records) error {
	s, all := newScanner(file.Text), new(collection)
	numbers := map[agencySeries]int{}
	add := func(series agencySeries, r record) {
		number, known := numbers[series]
		if !known {
			number = all.open(s, series)
			numbers[series] = number
		}
		all.add(s, number, r)
	}
	p := map[string]string{}
	s.search("properties", func() {
		line := s.line
		if clear(p); s.peek() != '{' {
			s.flat()
			return
		}
		s.members(func(key string) {
			if value := s.flat(); len(p) < 256 {
				p[key] = value
			}
		})
		_, valued := p["value"]
		switch {
		case s.err != nil:
		case valued && p["time"] != "":
			series := agencySeries{
				station: strings.TrimPrefix(p["monitoring_location_id"], "USGS-"), parameter: cmp.Or(p["parameter_code"], DefaultVariable),
				statistic: p["statistic_id"], unit: p["unit_of_measure"], sensor: cmp.Or(p["time_series_id"], p["timeseries_id"]),
			}
			add(series, record{line: line, time: p["time"], value: p["value"], qualifier: strings.TrimSpace(p["approval_status"] + " " + p["qualifier"])})
		case p["STATION_NUMBER"] != "" && cmp.Or(p["DATETIME"], p["DATE"]) != "":
			for _, key := range [][2]string{{"LEVEL", "2"}, {"DISCHARGE", "1"}} {
				if value, given := p[key[0]]; given {
					variable, unit := canadianParameter(key[1])
					add(agencySeries{station: p["STATION_NUMBER"], parameter: variable, unit: unit},
						record{line: line, time: cmp.Or(p["DATETIME"], p["DATE"]), value: value})
				}
			}
		default:
			out.Skip(line, false, "a feature", errors.New(`it has no "time" and "value"; ask for the collection "continuous" or "daily"`))
		}
	})
	if len(all.series) > 0 && bytes.Contains(file.Head, []byte(`"next"`)) {
		out.Note("the response links to a next page, which is not in this file")
	}
	return all.finish(s, out)
}
