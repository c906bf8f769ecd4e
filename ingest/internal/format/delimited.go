package format

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest/internal/table"
	"github.com/gaugewatch/gaugewatch/ingest/internal/text"
)

// sampleRows is how many rows below a header help to tell what its columns hold.
const sampleRows = 200

// match says how sure it is that a row is the header.
type match int

const (
	noMatch match = iota
	// namesTime is a row with a heading such as "time", and no date below it.
	namesTime
	// aboveDates is a row of words above a row with a date.
	aboveDates
	// namesDates has a heading such as "time" above a date.
	namesDates
)

// guess is a way to read the start of a file.
type guess struct {
	delimiter byte
	rows      []row
	header    int
	match     match
}

func (g guess) width() int {
	if len(g.rows) == 0 {
		return 0
	}
	return len(g.rows[g.header].cells)
}

func openDelimited(file text.File, rules *headingRules) (*Table, error) {
	best := sniff(file, rules)
	source := table.NewReader(file.Text, best.delimiter)
	source.Comments = true
	t := &Table{Delimiter: best.delimiter, rules: rules, source: source}
	if err := t.peek(best.header + 1); err != nil {
		return nil, err
	}
	// Below the header only RDB has comments; elsewhere "# 1" may be a station.
	source.Comments = len(t.ahead) > best.header && slices.Contains(t.ahead[best.header].cells, "agency_cd")
	// Only rows that have arrived are asked for, so that a growing file is not waited on.
	if err := t.peek(min(len(best.rows), best.header+1+sampleRows)); err != nil {
		return nil, err
	}
	if err := t.start(best.header); err != nil {
		return nil, err
	}
	return t, nil
}

// sniff obeys Excel's "sep=" line, or else takes the delimiter that gives the
// surest header, and then the widest.
func sniff(file text.File, rules *headingRules) (best guess) {
	head, candidates := file.Head, []byte(",;\t|")
	if !file.Whole {
		head = head[:bytes.LastIndexAny(head, "\r\n")+1]
	}
	if declared := regexp.MustCompile(`^\s*"?(?i:sep)=([^\r\n"])"?[,;\t]*[\r\n]`).FindSubmatch(head); declared != nil {
		candidates = slices.Insert(candidates, 0, declared[1][0])
	}
	if rules.Delimiter != 0 {
		candidates = []byte{rules.Delimiter}
	}
	// Most headers are near the top, and the search of the whole head is slow.
	for _, limit := range []int{sampleRows + 50, math.MaxInt} {
		for i, delimiter := range candidates {
			source := table.NewReader(bytes.NewReader(head), delimiter)
			source.Comments = true
			g := guess{delimiter: delimiter, rows: firstRows(source, limit)}
			g.header, g.match = rules.findHeader(g.rows)
			if i == 0 || g.match > best.match || g.match == best.match && g.width() > best.width() {
				best = g
			}
		}
		if best.match >= aboveDates {
			break
		}
	}
	return best
}

func firstRows(source rows, limit int) (first []row) {
	for len(first) < limit {
		cells, err := source.Read()
		if err != nil {
			break
		}
		first = append(first, copyRow(cells, source.Line()))
	}
	return first
}

func isSeparatorLine(r row) bool {
	return len(r.cell(0)) <= len("sep=,") && strings.HasPrefix(strings.ToLower(r.cell(0)), "sep=")
}

// findHeader returns the index of the header among a file's first rows.
func (v *headingRules) findHeader(rows []row) (header int, quality match) {
	// Units and the like may stand between the header and the first reading.
	const reach = 5
	for i, r := range rows {
		column := v.timeColumn(r)
		if column == Absent {
			continue
		}
		if quality == noMatch {
			header, quality = i, namesTime
		}
		for _, below := range rows[i+1 : min(len(rows), i+1+reach)] {
			if v.timeColumn(below) != Absent && len(below.filled()) >= len(r.filled()) {
				break
			}
			if cell := below.cell(column); v.isDate(cell) || v.dates.IsClock(cell) || isNumber(cell) {
				return i, namesDates
			}
		}
	}
	if quality != noMatch {
		return header, quality
	}
	for i, r := range rows {
		if len(r.cells) < 2 || !v.holdsDate(r) {
			continue
		}
		// "Exported,2019-11-18" is no reading: it has no number.
		if !v.isDate(r.cell(0)) && !slices.ContainsFunc(r.cells, isNumber) {
			continue
		}
		if i == 0 || len(rows[i-1].cells) < 2 || v.holdsDate(rows[i-1]) {
			break
		}
		if i > 1 && len(rows[i-2].filled()) == len(r.cells) && looksLikeUnits(rows[i-1]) {
			return i - 2, aboveDates
		}
		return i - 1, aboveDates
	}
	if len(rows) > 1 && isSeparatorLine(rows[0]) {
		return 1, noMatch
	}
	return 0, noMatch
}

// looksLikeUnits reports whether a row has nothing over the times, or only bracketed cells.
func looksLikeUnits(r row) bool {
	return r.cell(0) == "" || !slices.ContainsFunc(r.filled(), func(cell string) bool { return cell[0] != '(' && cell[0] != '[' })
}
