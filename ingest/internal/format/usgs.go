package format

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
)

// usgsVariable names a parameter and its statistic, the same in every USGS
// format. A parameter that is not listed keeps its code.
func usgsVariable(parameter, statistic string) (variable, unit string) {
	variable = parameter
	for _, known := range [...][3]string{
		{"00010", "temperature", "°C"}, {"00011", "temperature_f", "°F"}, {"00020", "air_temperature", "°C"}, {"00045", "precipitation", "in"},
		{"00060", "discharge", "ft3/s"}, {"00065", "gage_height", "ft"}, {"00095", "specific_conductance", "µS/cm"},
		{"00300", "dissolved_oxygen", "mg/L"}, {"00301", "oxygen_saturation", "%"}, {"00400", "ph", "pH"}, {"00480", "salinity", "ppt"},
		{"63680", "turbidity", "FNU"}, {"72019", "depth_to_water", "ft"}, {"99133", "nitrate", "mg/L as N"},
	} {
		if known[0] == parameter {
			variable, unit = known[1], known[2]
		}
	}
	switch statistic {
	case "", "00000", "00011": // instantaneous
		return variable, unit
	default:
		names := map[string]string{"00001": "max", "00002": "min", "00003": "mean", "00006": "sum", "00008": "median"}
		return variable + "_" + cmp.Or(names[statistic], statistic), unit
	}
}

// agencySeries is one sensor's record of one parameter.
type agencySeries struct{ station, parameter, statistic, unit, sensor, noData string }

// collection sets a response's readings aside until all its series are known,
// since a variable's name depends on whether it has a second sensor.
type collection struct {
	series []agencySeries
	spool  table.Spool
}

const maxSeries = 1 << 20

// open starts a series, and returns its number.
func (c *collection) open(s *scanner, series agencySeries) int {
	if len(c.series) >= maxSeries {
		s.fail(fmt.Errorf("the file has more than %d series; split it", maxSeries))
	}
	c.series = append(c.series, series)
	return len(c.series) - 1
}

func (c *collection) add(s *scanner, series int, r record) {
	if err := c.spool.Add(r.line, [][]byte{strconv.AppendInt(nil, int64(series), 10), []byte(r.time), []byte(r.value), []byte(r.qualifier)}); err != nil {
		s.fail(err)
	}
}

// finish emits the readings, unless the scanner failed.
func (c *collection) finish(s *scanner, out *records) (err error) {
	defer func() { err = errors.Join(err, c.spool.Close()) }()
	if s.err != nil {
		return s.err
	}
	if len(c.series) == 0 {
		out.Note("the response holds no time series")
	}
	named := c.names()
	for {
		cells, err := c.spool.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		series, _ := strconv.Atoi(string(cells[0])) // add wrote it.
		r := named[series]
		r.line, r.time, r.value, r.qualifier = c.spool.Line(), string(cells[1]), string(cells[2]), string(cells[3])
		if noData := c.series[series].noData; isNumber(noData) && isNumber(r.value) && numberIn(noData) == numberIn(r.value) {
			r.value = ""
		}
		if err := out.emit(r); err != nil {
			return err
		}
	}
}

func (c *collection) names() []record {
	named := make([]record, len(c.series))
	first, shared := map[[2]string]string{}, map[[2]string]bool{}
	for i, series := range c.series {
		variable, unit := usgsVariable(series.parameter, series.statistic)
		named[i] = record{station: series.station, variable: variable, unit: cmp.Or(unit, series.unit)}
		key := [2]string{series.station, variable}
		if sensor, met := first[key]; !met {
			first[key] = series.sensor
		} else if sensor != series.sensor {
			shared[key] = true
		}
	}
	for i, series := range c.series {
		if shared[[2]string{series.station, named[i].variable}] && series.sensor != "" {
			named[i].variable += "_" + series.sensor
		}
	}
	return named
}
