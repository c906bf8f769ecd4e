package config

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A node is a value in the file. Its methods record a problem, and return a
// zero value, when it is not what they expect.
type node struct {
	*yaml.Node
	source *source
	path   string // such as series[2].limits.low
}

func (n node) child(path string, value *yaml.Node) node {
	if n.source.visit(value); value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	return node{value, n.source, path}
}

func (n node) failf(format string, args ...any) {
	if len(n.source.problems) >= mostProblemsKept {
		n.source.problems = append(n.source.problems, problem{line: math.MaxInt}) // only counted
		return
	}
	text := fmt.Sprintf(format, args...)
	if n.path != "" {
		text = n.path + ": " + text
	}
	n.source.problems = append(n.source.problems, problem{n.Line, text})
}

func (n node) null() bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// expected records that the node is not the thing described.
func (n node) expected(thing string) {
	found := fmt.Sprintf("%.60q", n.Value)
	switch {
	case n.null():
		found = "nothing"
	case n.Kind == yaml.MappingNode:
		found = "keys and values"
	case n.Kind == yaml.SequenceNode:
		found = "a list"
	case n.mayHoldSecret():
		found = "other text"
	}
	n.failf("expected %s, and found %s", thing, found)
}

// fields returns a mapping's values by key, and records each key that is not a known one. Without known
// keys it takes any. Null is an empty mapping. A mapping's own keys go before those that it merges in with <<.
func (n node) fields(known ...string) map[string]node {
	fields, visited := map[string]node{}, map[*yaml.Node]bool{}
	for waiting := []node{n}; len(waiting) > 0 && !n.source.overdrawn(); {
		next := waiting[len(waiting)-1]
		if waiting = waiting[:len(waiting)-1]; next.null() || visited[next.Node] {
			continue
		}
		visited[next.Node], next.path = true, n.path
		merged := next.addFields(fields, known)
		slices.Reverse(merged)
		waiting = append(waiting, merged...)
	}
	return fields
}

// addFields adds those of a mapping's own keys that fields lacks, and returns the mappings that it merges in.
func (n node) addFields(fields map[string]node, known []string) (merged []node) {
	if n.Kind != yaml.MappingNode {
		n.expected(strings.TrimSuffix("keys and values ("+strings.Join(known, ", ")+")", " ()"))
		return nil
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		if n.source.overdrawn() {
			break
		}
		key, name := n.child(n.path, pair[0]), pair[0].Value
		first, repeated := lines[name]
		lines[name] = key.Line
		switch value := n.child(n.path, pair[1]); {
		case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.items()...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case known != nil && !slices.Contains(known, name):
			key.failf("unknown key %.60q; the keys here are %s", name, strings.Join(known, ", "))
		case repeated:
			key.failf("%s is given twice, here and on line %d; keep one", name, first)
		case fields[name].Node == nil:
			value.path = strings.TrimPrefix(n.path+"."+name, ".")
			fields[name] = value
		}
	}
	return merged
}

// items returns a list's items, whose paths count from 1.
func (n node) items() []node {
	if n.Kind != yaml.SequenceNode {
		n.expected("a list, as in [a, b] or one item a line after a dash")
		return nil
	}
	var items []node
	for i := 0; i < len(n.Content) && !n.source.overdrawn(); i++ {
		items = append(items, n.child(n.path+"["+strconv.Itoa(i+1)+"]", n.Content[i]))
	}
	return items
}

// text returns a scalar as it was written, so that a name such as 0340 keeps its zero.
func (n node) text(thing string) (string, bool) {
	text := strings.TrimSpace(n.Value)
	if n.Kind != yaml.ScalarNode || n.null() || text == "" {
		n.expected(thing)
		return "", false
	}
	return text, true
}

func (n node) number() (float64, bool) {
	number, err := strconv.ParseFloat(strings.TrimSpace(n.Value), 64)
	if n.Kind != yaml.ScalarNode || err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		n.expected("a number such as 0.2 or 1500, without a unit or a comma")
		return 0, false
	}
	return number, true
}

func (n node) count() int {
	number, ok := n.number()
	if ok && (number < 1 || number > math.MaxInt32 || number != math.Trunc(number)) {
		n.expected("a whole number from 1 to 2147483647")
		return 0
	}
	return int(number)
}
