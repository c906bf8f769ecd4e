package ingest

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// CSVHeader is the first line of canonical CSV.
const CSVHeader = "station,variable,time,value"

// AppendCSV appends an observation as the four cells of canonical CSV. It adds
// no line ending, so that more cells can follow.
//
// A name that a spreadsheet would take for a formula gets an apostrophe in
// front, which [FileReader] removes.
func AppendCSV(row []byte, o Observation) []byte {
	row = append(appendText(row, o.Station), ',')
	row = append(appendText(row, o.Variable), ',')
	row = append(o.Time.UTC().AppendFormat(row, time.RFC3339Nano), ',')
	if math.IsNaN(o.Value) {
		return row
	}
	if size := math.Abs(o.Value); size != 0 && (size < 1e-6 || size >= 1e21) {
		return strconv.AppendFloat(row, o.Value, 'e', -1, 64)
	}
	return strconv.AppendFloat(row, o.Value, 'f', -1, 64)
}

func appendText(row []byte, text string) []byte {
	if needsApostrophe(text) {
		text = "'" + text
	}
	if !strings.ContainsAny(text, ",;\"\t\r\n") {
		return append(row, text...)
	}
	row = append(row, '"')
	row = append(row, strings.ReplaceAll(text, `"`, `""`)...)
	return append(row, '"')
}

// needsApostrophe looks past apostrophes, so that a name which only looks escaped
// is escaped too, and reads back unchanged.
func needsApostrophe[T string | []byte](text T) bool {
	for i := range len(text) {
		switch text[i] {
		case '\'':
		case '=', '+', '-', '@', '\t', '\r':
			return true
		default:
			return false
		}
	}
	return false
}

func trimApostrophe(cell []byte) []byte {
	if len(cell) > 0 && cell[0] == '\'' && needsApostrophe(cell) {
		return cell[1:]
	}
	return cell
}
