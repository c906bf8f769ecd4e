package accuracy

import (
	"slices"
	"strings"
	"time"
)

// A TuningRecord is a series that constants may be fitted to.
type TuningRecord struct {
	Family, Name string
	Times        []int64 // Unix microseconds
	Values       []float64
	Marked       []bool // as bad, or as an event, by the record's keepers
	OnlyMarks    bool   // the readings that are not marked may be bad too
}

// TuningRecords returns the records in a folder, without what is set aside.
func TuningRecords(data string) (all []TuningRecord, err error) {
	s := Settings{Data: data, Part: Tuning}
	add := func(family string, one series, marked func(at int64) bool) {
		r := TuningRecord{Family: family, Name: one.name(), Values: one.values}
		for _, at := range one.times {
			r.Times, r.Marked = append(r.Times, time.Unix(at, 0).UnixMicro()), append(r.Marked, marked(at))
		}
		all = append(all, r)
	}
	unmarked := func(int64) bool { return false }
	families, err := s.families()
	if err != nil {
		return nil, err
	}
	for _, f := range families {
		for _, one := range slices.Concat(f.records...) {
			if !strings.Contains(one.variable, "rain") {
				add(f.name, one, unmarked)
			}
		}
	}
	for _, source := range []struct {
		family, files string
		add           func(family string, r record)
	}{
		{"river", riverFiles, func(family string, r record) {
			for _, one := range r.corrected() {
				add(family, one, unmarked)
			}
			for _, one := range r.raw() {
				labels := r.labels(one)
				add("raw "+family, one.where(func(_ int64, value float64) bool { return !isSentinel(value) }), func(at int64) bool { return labels.at(at) == 1 })
				all[len(all)-1].OnlyMarks = true
			}
		}},
		{"sonde", sondeFiles, func(family string, r record) {
			for _, one := range r.raw() {
				labels := r.labels(one)
				add(family, one, func(at int64) bool { return labels.at(at) != 0 })
			}
		}},
		{"waterworks", worksFiles, func(family string, r record) {
			events := r.column(eventColumn)
			for _, one := range r.variables() {
				add(family, one, func(at int64) bool { return events.at(at) != 0 })
			}
		}},
		{"daily", dailyFiles, func(family string, r record) {
			for _, one := range r.columns {
				add(family, one, unmarked)
			}
		}},
	} {
		records, _, err := s.partOfRecords(source.files)
		if err != nil {
			return nil, err
		}
		for _, r := range records {
			source.add(source.family, r)
		}
	}
	return all, nil
}
