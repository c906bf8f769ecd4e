package ingest

import (
	"fmt"
	"maps"
	"slices"
	"time"
)

const (
	// Rows are strays if they lie further from the file's main stretch than strayYears, and than that is long.
	strayYears = 10
	// There must be only one of them, or the main stretch must have strayRatio times as many.
	strayRatio = 10
	// mostStrayNotes bounds the stretches that are named.
	mostStrayNotes = 3
)

// A stretch is the rows of some years, and the first of them in the file.
type stretch struct {
	firstYear, lastYear int
	rows, line          int
	time                time.Time
}

// rowYears counts a file's rows by year, to find the few whose dates are far from the rest.
type rowYears struct {
	byYear map[int]*stretch
	latest *stretch
	line   int
	time   time.Time
}

func (y *rowYears) add(at time.Time, line int) {
	if y.latest != nil && line == y.line && at.Equal(y.time) {
		return
	}
	y.line, y.time = line, at
	if year := at.Year(); y.latest == nil || year != y.latest.firstYear {
		if y.byYear == nil {
			y.byYear = map[int]*stretch{}
		}
		if y.byYear[year] == nil {
			y.byYear[year] = &stretch{firstYear: year, lastYear: year, line: line, time: at}
		}
		y.latest = y.byYear[year]
	}
	y.latest.rows++
}

// stretches joins the years that are at most strayYears apart.
func (y *rowYears) stretches() (joined []stretch) {
	for _, year := range slices.Sorted(maps.Keys(y.byYear)) {
		next := y.byYear[year]
		if len(joined) == 0 || year-joined[len(joined)-1].lastYear > strayYears {
			joined = append(joined, *next)
			continue
		}
		s := &joined[len(joined)-1]
		if s.lastYear, s.rows = year, s.rows+next.rows; next.line < s.line {
			s.line, s.time = next.line, next.time
		}
	}
	return joined
}

// strayNotes names the first row of each stretch of strays.
func (y *rowYears) strayNotes() (notes []string) {
	stretches := y.stretches()
	if len(stretches) < 2 {
		return nil
	}
	main := slices.MaxFunc(stretches, func(a, b stretch) int { return a.rows - b.rows })
	for _, s := range stretches {
		apart := max(s.firstYear-main.lastYear, main.firstYear-s.lastYear)
		few := s.rows == 1 && main.rows > 1 || s.rows*strayRatio <= main.rows
		if !few || apart <= main.lastYear-main.firstYear || len(notes) == mostStrayNotes {
			continue
		}
		like := ""
		if s.rows > 1 {
			like = fmt.Sprintf(", and is the first of %d such rows", s.rows)
		}
		notes = append(notes, fmt.Sprintf("line %d is dated %s, %d years from the rest of the file%s; it is read as it stands, so correct or delete it if the date is wrong",
			s.line, s.time.Format(time.DateOnly), apart, like))
	}
	return notes
}
