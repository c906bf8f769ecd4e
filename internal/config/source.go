package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A source is a file being read, and what is wrong with it so far.
type source struct {
	name     string
	problems []problem
	// limited is set where the bounds on size apply. A stored config must open, whichever release accepted it.
	limited bool
	// visited counts the keys and values read so far, an alias's each time that it is used.
	visited, mostVisited int
	lastAlias            int // the line of the latest alias within that bound
}

// A file may have its parser visit baseVisits keys and values, and visitsPerByte more for each of its bytes.
// One without aliases never comes near that. Long text counts once more for each bytesPerVisit.
const baseVisits, visitsPerByte, bytesPerVisit = 250_000, 4, 8

// mostProblemsKept bounds the problems that are put into words.
const mostProblemsKept = 1000

func (s *source) visit(n *yaml.Node) {
	if s.overdrawn() {
		return
	}
	if n.Kind == yaml.AliasNode {
		s.lastAlias, n = n.Line, n.Alias
	}
	s.visited += 1 + len(n.Value)/bytesPerVisit
}

// overdrawn reports whether aliases have multiplied the file beyond its bound. Lists and mappings are then read as empty.
func (s *source) overdrawn() bool { return s.limited && s.visited > s.mostVisited }

type problem struct {
	line int
	text string
}

// err lists the first problems in the order of the file.
func (s *source) err() error {
	const listed = 10
	if s.overdrawn() {
		return fmt.Errorf("%s line %d: the aliases (*name) up to here repeat more than %d keys and values, the most for a file of this size; "+
			"put what the entries share under defaults, or in one entry with a pattern", s.name, s.lastAlias, s.mostVisited)
	}
	slices.SortStableFunc(s.problems, func(a, b problem) int { return a.line - b.line })
	var errs []error
	for _, p := range s.problems[:min(listed, len(s.problems))] {
		errs = append(errs, fmt.Errorf("%s line %d: %s", s.name, p.line, p.text))
	}
	if more := len(s.problems) - listed; more > 0 {
		errs = append(errs, fmt.Errorf("%s: and %d more problems", s.name, more))
	}
	return errors.Join(errs...)
}

// root parses the text as one YAML document. An empty one is a null node.
func (s *source) root(text string) (node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(jsonAsYAML(text)))
	root := node{Node: &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}, source: s}
	s.mostVisited = baseVisits + visitsPerByte*len(text)
	if strings.Contains(text, "\u00a0") { // far quicker than the search
		if at := pastedSpace.FindStringIndex(text); at != nil {
			return root, fmt.Errorf("%s line %d: this line has a no-break space, as text pasted from a page often does; type a plain space instead", s.name, lineOf(text, at[0]))
		}
	}
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return root, s.syntaxError(text, err)
		}
		next := root.child("", document.Content[0])
		if root.null() {
			root = next
		} else if !next.null() {
			return root, fmt.Errorf("%s line %d: a second document begins here; remove the --- and join the two", s.name, document.Line)
		}
	}
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// jsonAsYAML rewrites, line for line, the parts of JSON that the YAML parser
// refuses: the escape \/, surrogate pairs and tabs. Other text is left alone.
func jsonAsYAML(text string) string {
	if !json.Valid([]byte(text)) {
		return text
	}
	return jsonString.ReplaceAllStringFunc(strings.ReplaceAll(text, "\t", " "), func(literal string) string {
		var value string
		if err := json.Unmarshal([]byte(literal), &value); err != nil {
			return literal
		}
		return strconv.Quote(value)
	})
}

// syntaxHints are the usual causes of the parser's errors, and the way out of each.
var syntaxHints = []struct {
	cause *regexp.Regexp
	hint  string
}{
	{regexp.MustCompile("(?m)^```"), "remove the ``` lines around the config"},
	{regexp.MustCompile(`(?m)^[ \t]*(//|/\*)`), "a comment begins with #"},
	{regexp.MustCompile(`(?m)^[^#\n]*match: *\*`), `put a pattern that begins with * in quotes, as in match: "*/chlorine"`},
	{regexp.MustCompile(`(?m)^ *\t[ \t]*[\w-]`), "indent with spaces, not tabs"},
}

// pastedSpace is a no-break space where YAML wants a plain one. It looks right, and turns keys into text.
var pastedSpace = regexp.MustCompile(`(?m)^[ -]*(\w+:)? *\x{a0}`)

func lineOf(text string, offset int) int { return 1 + strings.Count(text[:offset], "\n") }

func (s *source) syntaxError(text string, err error) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	for _, known := range syntaxHints {
		if at := known.cause.FindStringIndex(text); at != nil {
			return fmt.Errorf("%s line %d: %s (%s)", s.name, lineOf(text, at[0]), known.hint, message)
		}
	}
	if strings.HasPrefix(message, "line ") {
		return fmt.Errorf("%s %s; check the indentation, quotes and brackets there", s.name, message)
	}
	return fmt.Errorf("%s: %s; the config must be YAML or JSON", s.name, message)
}
