package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
)

// readDateStyles returns whether each style of cell shows a number as a date or a time.
func readDateStyles(file *zip.File) (dated []bool, err error) {
	custom := map[int]bool{}
	err = eachElement(file, func(p *part, list xml.StartElement) {
		if list.Name.Local != "numFmts" && list.Name.Local != "cellXfs" {
			return
		}
		depth := p.depth
		for element, ok := p.next(depth); ok; element, ok = p.next(depth) {
			id := 0
			if text := attribute(element, "numFmtId"); text != "" {
				id, _ = strconv.Atoi(text) // 0 is the general format
			}
			switch isDate, known := custom[id]; element.Name.Local {
			case "numFmt":
				custom[id] = isDateFormat(attribute(element, "formatCode"))
			case "xf":
				dated = append(dated, isDate || !known && isBuiltInDate(id))
			}
		}
	})
	return dated, err
}

// isBuiltInDate knows the formats of section 18.8.30, with those for East Asia and Thailand.
func isBuiltInDate(id int) bool {
	return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 45 && id <= 47 || id >= 50 && id <= 58 || id >= 71 && id <= 81
}

var (
	// literal is what a format shows as it stands, or takes as a colour, a condition or a locale.
	literal = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general`)
	// digitPlace marks a format of numbers. In one of times, only the fraction of a second has any.
	digitPlace = regexp.MustCompile(`[#?0]`)
	fraction   = regexp.MustCompile(`s[.,]0+`)
)

// isDateFormat wants two of the parts of a date or a time, or a month's name. With a
// single letter, as in an unquoted "0.0 m" or a bare "yyyy", the cell is shown as a number.
func isDateFormat(code string) bool {
	code = strings.NewReplacer("[h]", "h", "[hh]", "h", "[m]", "m", "[mm]", "m").Replace(strings.ToLower(code))
	code, _, _ = strings.Cut(literal.ReplaceAllString(code, ""), ";")
	kinds := 0
	for _, letter := range "ymdhs" {
		if strings.ContainsRune(code, letter) {
			kinds++
		}
	}
	return (kinds > 1 || strings.Contains(code, "mmm")) && !digitPlace.MatchString(fraction.ReplaceAllString(code, ""))
}
