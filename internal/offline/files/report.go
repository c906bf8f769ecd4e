package files

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/offline/wording"
)

// A file's first skips are explained, and the lines of the next ones listed.
const explainedSkips, listedRanges = 20, 200

// fileReport tells the user what became of one file.
type fileReport struct {
	out                      io.Writer
	name                     string
	readings, missing, skips int
	ranges                   [][2]int
	unlisted, lastSkipped    int
}

func (r *fileReport) count(o ingest.Observation) {
	r.readings++
	if math.IsNaN(o.Value) {
		r.missing++
	}
}

func (r *fileReport) skip(skip ingest.Skip) {
	r.skips++
	r.lastSkipped = skip.Line
	switch last := len(r.ranges) - 1; {
	case r.skips <= explainedSkips || skip.WholeColumn:
		fmt.Fprintf(r.out, "%s line %d: %s\n", r.name, skip.Line, skip.Reason)
	case last >= 0 && skip.Line <= r.ranges[last][1]+1:
		r.ranges[last][1] = skip.Line
	case len(r.ranges) < listedRanges:
		r.ranges = append(r.ranges, [2]int{skip.Line, skip.Line})
	default:
		r.unlisted++
	}
}

func (r *fileReport) listRemainingSkips() {
	var lines []string
	for _, span := range r.ranges {
		text := strconv.Itoa(span[0])
		if span[1] > span[0] {
			text += "-" + strconv.Itoa(span[1])
		}
		lines = append(lines, text)
	}
	if r.unlisted > 0 {
		lines = append(lines, fmt.Sprintf("and %d more up to line %d", r.unlisted, r.lastSkipped))
	}
	if len(lines) > 0 {
		fmt.Fprintf(r.out, "%s: also skipped rows or cells on lines %s\n", r.name, strings.Join(lines, ", "))
	}
	r.ranges, r.unlisted = nil, 0
}

func (r *fileReport) summarise(note string, withMissing bool) {
	r.listRemainingSkips()
	fmt.Fprintf(r.out, "%s: %s", r.name, wording.Count(r.readings, "reading"))
	if withMissing {
		fmt.Fprintf(r.out, ", %d of them missing", r.missing)
	}
	if r.skips > 0 {
		fmt.Fprintf(r.out, "; %d rows, cells or columns skipped", r.skips)
	}
	fmt.Fprintln(r.out, note)
}
