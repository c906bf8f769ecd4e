package accuracy

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// A series has no missing values, and its times rise.
type series struct {
	station, variable string
	times             []int64
	values            []float64
}

func (s series) name() string { return s.station + "/" + s.variable }

func (s series) duration() int64 { return s.times[len(s.times)-1] - s.times[0] }

// editable returns a copy whose values may be changed.
func (s series) editable() series {
	s.values = slices.Clone(s.values)
	return s
}

// where keeps the readings that pass a test.
func (s series) where(keep func(at int64, value float64) bool) series {
	kept := series{station: s.station, variable: s.variable}
	for i, at := range s.times {
		if keep(at, s.values[i]) {
			kept.times, kept.values = append(kept.times, at), append(kept.values, s.values[i])
		}
	}
	return kept
}

// at returns the value at a time, or NaN.
func (s series) at(t int64) float64 {
	if i, found := slices.BinarySearch(s.times, t); found {
		return s.values[i]
	}
	return math.NaN()
}

// A record is a wide file: a series for each column, with the file's name as its station.
type record struct {
	name    string
	columns []series
}

// column returns a series without readings if the file has no such column.
func (r record) column(variable string) series {
	if i := slices.IndexFunc(r.columns, func(s series) bool { return s.variable == variable }); i >= 0 {
		return r.columns[i]
	}
	return series{station: r.name, variable: variable}
}

// records reads the files that match a pattern below the data folder, and their names.
func (s Settings) records(pattern string) (all []record, names []string, err error) {
	matches, err := fs.Glob(os.DirFS(s.Data), pattern)
	if err != nil || len(matches) == 0 {
		return nil, nil, fmt.Errorf("%s holds no %s; set GAUGEWATCH_DATA to the folder of records", s.Data, pattern)
	}
	all, err = inParallel(matches, func(_ int, match string) (record, error) { return readRecord(filepath.Join(s.Data, match)) })
	for _, r := range all {
		names = append(names, r.name)
	}
	return all, names, err
}

func readRecord(path string) (record, error) {
	name, _, _ := strings.Cut(filepath.Base(path), ".")
	r := record{name: name}
	file, err := os.Open(path)
	if err != nil {
		return r, err
	}
	defer file.Close() //nolint:errcheck // Only read.
	reader, err := ingest.NewFileReader(file, ingest.FileOptions{Name: path, Station: name})
	if err != nil {
		return r, err
	}
	places := map[string]int{}
	for {
		o, err := reader.Read()
		switch {
		case errors.Is(err, io.EOF) && len(r.columns) == 0:
			return r, fmt.Errorf("%s has no values", path)
		case errors.Is(err, io.EOF):
			return r, nil
		case err != nil:
			return r, err
		case math.IsNaN(o.Value):
			continue
		}
		place, known := places[o.Variable]
		if !known {
			place, places[o.Variable] = len(r.columns), len(r.columns)
			r.columns = append(r.columns, series{station: name, variable: o.Variable})
		}
		s := &r.columns[place]
		if known && o.Time.Unix() < s.times[len(s.times)-1] {
			return r, fmt.Errorf("%s goes back in time at %s; sort its rows", path, o.Time)
		}
		s.times, s.values = append(s.times, o.Time.Unix()), append(s.values, o.Value)
	}
}

// The river sites have a reading every 15 minutes. Beside each raw column X, X_cor holds the
// technicians' corrected values, and X_label is 1 where they marked the raw one bad.
const (
	riverFiles     = "logan/*.csv.gz"
	riverStep      = 15 * minute
	readingsPerDay = day / riverStep
)

// raw returns a river site's variables as the loggers wrote them.
func (r record) raw() (all []series) {
	for _, s := range r.columns {
		if len(r.labels(s).times) > 0 {
			all = append(all, s)
		}
	}
	return all
}

func (r record) labels(raw series) series { return r.column(raw.variable + "_label") }

// corrected returns the readings that technicians reviewed and found good, for the variables
// that have more than 60 days of them.
func (r record) corrected() (all []series) {
	for _, raw := range r.raw() {
		labels := r.labels(raw)
		good := r.column(raw.variable + "_cor").where(func(at int64, _ float64) bool { return labels.at(at) == 0 })
		if good.variable = raw.variable; len(good.times) > 60*readingsPerDay {
			all = append(all, good)
		}
	}
	return all
}

// riverMonths is the time that a river series' readings cover, gaps aside.
func (s series) riverMonths() float64 { return float64(len(s.times)) * riverStep / month }
