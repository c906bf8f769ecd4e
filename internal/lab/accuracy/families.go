package accuracy

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
)

// A Part says which of the records are measured.
type Part string

// The parts. No constant is chosen by looking at the records that are set aside.
const (
	AllRecords Part = "all"
	Tuning     Part = "tuning"
	SetAside   Part = "aside"
)

// Of a family with this many stations or more, the second of each such number is
// set aside. Of a smaller one, the last such part of each record is.
const asideOneIn = 3

// A family is one sort of signal. Each of its records is watched by an engine of its own.
type family struct {
	name    string
	records [][]series
}

// families reads the folders below signals/, whose files have a column for each station/variable.
func (s Settings) families(names ...string) ([]family, error) {
	folders, err := fs.Glob(os.DirFS(s.Data), "signals/*")
	if err != nil || len(folders) == 0 {
		return nil, fmt.Errorf("%s holds no signals; set GAUGEWATCH_DATA to the folder of records", s.Data)
	}
	folders = slices.DeleteFunc(folders, func(folder string) bool { return len(names) > 0 && !slices.Contains(names, path.Base(folder)) })
	return inParallel(folders, func(_ int, folder string) (family, error) {
		f := family{name: path.Base(folder)}
		records, _, err := s.records(folder + "/*.csv.gz")
		for _, r := range records {
			for i := range r.columns {
				c := &r.columns[i]
				if station, variable, named := strings.Cut(c.variable, "/"); named {
					c.station, c.variable = station, variable
				}
			}
			f.records = append(f.records, r.columns)
		}
		f.records = s.Part.of(f.records)
		return f, err
	})
}

// partOfRecords is like records, for the part that is measured. The files count as one family.
func (s Settings) partOfRecords(pattern string) (kept []record, names []string, err error) {
	all, _, err := s.records(pattern)
	var columns [][]series
	for _, r := range all {
		columns = append(columns, r.columns)
	}
	for _, part := range s.Part.of(columns) {
		kept, names = append(kept, record{part[0].station, part}), append(names, part[0].station)
	}
	return kept, names, err
}

// of returns this part of a family's records.
func (p Part) of(records [][]series) (kept [][]series) {
	if p != Tuning && p != SetAside {
		return records
	}
	var stations []string
	for _, s := range slices.Concat(records...) {
		stations = append(stations, s.station)
	}
	slices.Sort(stations)
	stations = slices.Compact(stations)
	for _, all := range records {
		var part []series
		for _, s := range all {
			aside := slices.Index(stations, s.station)%asideOneIn == 1
			cut := all[0].times[0] + all[0].duration()*(asideOneIn-1)/asideOneIn
			s = s.where(func(at int64, _ float64) bool {
				if len(stations) < asideOneIn {
					aside = at >= cut
				}
				return aside == (p == SetAside)
			})
			if len(s.times) > 1 {
				part = append(part, s)
			}
		}
		if len(part) > 0 {
			kept = append(kept, part)
		}
	}
	return kept
}

// cadence is the median interval among the first readings.
func (s series) cadence() int64 {
	const sample = 2000
	var intervals []int64
	for i := 1; i < min(len(s.times), sample); i++ {
		intervals = append(intervals, s.times[i]-s.times[i-1])
	}
	slices.Sort(intervals)
	return intervals[len(intervals)/2]
}

// months is the time that the readings cover, gaps aside.
func months(all ...series) (sum float64) {
	for _, s := range all {
		sum += float64(len(s.times)) * float64(s.cadence()) / month
	}
	return sum
}

// between returns the readings from one time up to another. It shares their memory.
func (s series) between(from, to int64) series {
	first, _ := slices.BinarySearch(s.times, from)
	end, _ := slices.BinarySearch(s.times, to)
	s.times, s.values = s.times[first:end], s.values[first:end]
	return s
}
