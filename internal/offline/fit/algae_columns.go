package fit

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/gaugewatch/gaugewatch/internal/config/modelfile"
	"github.com/gaugewatch/gaugewatch/models/algae"
)

// chooseAlgaeColumns finds the algae, unless they are named, and the drivers. It tells w what it took.
func chooseAlgaeColumns(w io.Writer, record *dailyRecord, counts string) (*modelfile.AlgaeModel, error) {
	unused := record.names()
	// take removes and returns the column that matches the earliest of some words, ignoring all but letters and digits.
	take := func(words string, matches func(name, word string) bool) string {
		for word := range strings.FieldsSeq(words) {
			for i, name := range unused {
				letters := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
				if matches(strings.Join(letters, ""), word) {
					unused = slices.Delete(unused, i, i+1)
					return name
				}
			}
		}
		return ""
	}
	if counts == "" {
		counts = take("algae algal phytoplankton cyano bluegreen anabaena microcystis chlorophyll chla diatom cells", strings.Contains)
	}
	if record.variables[counts] == nil {
		return nil, fmt.Errorf("%s has the columns %s; say which of them holds the algae with --algae", record.source, strings.Join(record.names(), ", "))
	}
	unused = slices.DeleteFunc(unused, func(name string) bool { return name == counts })
	column := func(name string) modelfile.Column {
		return modelfile.Column{Name: name, Unit: record.variables[name].unit}
	}
	stored := &modelfile.AlgaeModel{Algae: column(counts), Columns: map[algae.Driver]modelfile.Column{}}
	var drivers []string
	for _, known := range []struct {
		driver   algae.Driver
		synonyms string
	}{
		{algae.Temperature, "watertemperature watertemp temp"},
		{algae.Light, "par radiation solarradiation sunshine"},
		{algae.Turbidity, "turb"},
		{algae.Phosphorus, "totalphosphorus tp phosphate srp"},
		{algae.Nitrogen, "totalnitrogen tn tkn nitrate"},
		{algae.Silica, "silicate sio2"},
		{algae.Flow, "inflow discharge"},
		{algae.Level, "waterlevel stage"},
	} {
		name := take(string(known.driver)+" "+known.synonyms, func(name, word string) bool { return name == word })
		if name == "" {
			continue
		}
		if stored.Columns[known.driver] = column(name); name != string(known.driver) {
			name += " as " + string(known.driver)
		}
		drivers = append(drivers, name)
	}
	if len(drivers) == 0 {
		return nil, fmt.Errorf("no column of %s (%s) is named temperature, light, turbidity, phosphorus, nitrogen, silica, flow or level; name a driver with --rename OLD=NEW",
			record.source, strings.Join(record.names(), ", "))
	}
	fmt.Fprintf(w, "algae: %s (see --algae)\ndrivers: %s\n", counts, strings.Join(drivers, ", "))
	if len(unused) > 0 {
		fmt.Fprintf(w, "not used: %s (see --rename)\n", strings.Join(unused, ", "))
	}
	return stored, nil
}

// readAlgaeDays returns the first days of the columns that a model names.
func readAlgaeDays(record *dailyRecord, stored *modelfile.AlgaeModel, days int) (algae.Record, error) {
	read := func(column modelfile.Column) ([]float64, error) {
		values, unit, err := record.means(column.Name)
		if err != nil {
			return nil, err
		}
		if unit != "" && column.Unit != "" && !strings.EqualFold(unit, column.Unit) {
			return nil, fmt.Errorf("%s is in %s, and the model was fitted in %s; convert it, or correct the name with --unit", column.Name, unit, column.Unit)
		}
		return values[:days], nil
	}
	counts, err := read(stored.Algae)
	if err != nil {
		return algae.Record{}, err
	}
	result := algae.Record{Algae: counts, Drivers: map[algae.Driver][]float64{}}
	for _, driver := range slices.Sorted(maps.Keys(stored.Columns)) {
		if result.Drivers[driver], err = read(stored.Columns[driver]); err != nil {
			return algae.Record{}, err
		}
	}
	return result, nil
}
