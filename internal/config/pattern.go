package config

import (
	"path"
	"strings"
)

// A pattern is a glob for the station and one for the variable.
type pattern struct{ station, variable string }

// nameAsPattern splits station/variable.
func nameAsPattern(series string) pattern {
	station, variable, _ := strings.Cut(series, "/")
	return pattern{station, variable}
}

func (p pattern) String() string { return p.station + "/" + p.variable }

func (p pattern) matches(station, variable string) bool {
	return glob(p.station, station) && glob(p.variable, variable)
}

// globMarks are the characters that make a glob more than a name.
const globMarks = `*?[\`

func hasWildcard(glob string) bool { return strings.ContainsAny(glob, "*?") }

// glob is path.Match for names such as "DO mg/L" and "Turbidity [NTU]": a slash
// is an ordinary character, and a name always matches itself.
func glob(pattern, name string) bool {
	if pattern == "*" || pattern == name {
		return true
	}
	if !strings.ContainsAny(pattern, globMarks) {
		return false
	}
	ok, _ := path.Match(strings.ReplaceAll(pattern, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00"))
	return ok
}

// framed joins a station and a variable, and marks both ends, so that
// a stretch of text can also say where in a name it must stand.
func framed(station, variable string) string { return "\n" + station + "\t" + variable + "\r" }

// fixedTexts returns the stretches between the pattern's wildcards. The framed name
// of every series that it matches holds them all. There is at least one.
func (p pattern) fixedTexts() (texts []string) {
	text, start, inSet := framed(p.station, p.variable), 0, false
	cut := func(at int) {
		if !inSet && at > start {
			texts = append(texts, text[start:at])
		}
		start = at + 1
	}
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			cut(i)
			i++ // the next character is an ordinary one
		case c == '*' || c == '?' || c == '[' || c == ']' && inSet:
			cut(i)
			inSet = c == '[' || inSet && c != ']'
		}
	}
	cut(len(text))
	return texts
}
