package config

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A spelling is a name, or one half of a pattern, made ready to be compared with others.
type spelling struct {
	name string
	// plain is the name in lower case, without accents, spaces, - _ . and the zeros that lead a number.
	plain []rune
	// digits are those of plain. Names with other digits are neighbours in a series, as well-1 and well-2 are, and no slips.
	digits string
}

func spell(name string) spelling {
	var plain, digits []rune
	inNumber := false
	for _, r := range norm.NFKD.String(name) {
		switch {
		case unicode.IsSpace(r) || strings.ContainsRune("-_.", r) || unicode.In(r, unicode.Mn, unicode.Cf):
			inNumber = false
		case r == '0' && !inNumber:
		default:
			if plain, inNumber = append(plain, unicode.ToLower(r)), unicode.IsDigit(r); inNumber {
				digits = append(digits, r)
			}
		}
	}
	return spelling{name, plain, string(digits)}
}

// A name may have one slip from oneSlipFrom characters on, and two from twoSlipsFrom. Shorter ones, such as ph and do, differ by design.
const oneSlipFrom, twoSlipsFrom = 4, 9

// slips counts the characters that are missing, added, changed or swapped with a neighbour (the distance of Damerau,
// 1964), and reports whether they are few. With wild, a * in s stands for any text, and a ? for any character.
func (s spelling) slips(name spelling, wild bool) (count int, few bool) {
	a, b := s.plain, name.plain
	length := max(len(a), len(b))
	if wild {
		length = len(a) - strings.Count(s.name, "*") - strings.Count(s.name, "?")
	}
	allowed := 0
	if length >= twoSlipsFrom {
		allowed = 2
	} else if length >= oneSlipFrom {
		allowed = 1
	}
	if !wild && max(len(a)-len(b), len(b)-len(a)) > allowed {
		return 0, false
	}
	// Each row has the distances from a beginning of a to every beginning of b.
	width := len(b) + 1
	var usual [128]int // spares an allocation
	rows := slices.Grow(usual[:0], 3*width)[:3*width]
	older, previous, row := rows[:width], rows[width:2*width], rows[2*width:]
	for j := range row {
		row[j] = j
	}
	for i, r := range a {
		older, previous, row = previous, row, older
		anyText := wild && r == '*'
		if row[0] = previous[0]; !anyText {
			row[0]++
		}
		least := row[0]
		for j, other := range b {
			switch {
			case anyText:
				row[j+1] = min(previous[j+1], row[j])
			case r == other || wild && r == '?':
				row[j+1] = min(previous[j], previous[j+1]+1, row[j]+1)
			case i > 0 && j > 0 && r == b[j-1] && a[i-1] == other:
				row[j+1] = 1 + min(older[j-1], previous[j], previous[j+1], row[j])
			default:
				row[j+1] = 1 + min(previous[j], previous[j+1], row[j])
			}
			least = min(least, row[j+1])
		}
		if least > allowed {
			return 0, false
		}
	}
	return row[len(b)], row[len(b)] <= allowed
}
