package config

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// storedText writes the sections again for the data folder, without the
// destinations and the comments, since either may hold a token.
func storedText(sections map[string]node, a Alerting) (string, error) {
	document, copies := map[string]*yaml.Node{}, map[*yaml.Node]*yaml.Node{}
	// The sections are written in this order too, so each anchor comes before its aliases.
	for _, name := range slices.Sorted(maps.Keys(sections)) {
		if name != "alerting" {
			document[name] = bareCopy(sections[name].Node, copies)
		}
	}
	kept := map[string]string{}
	if a.ExternalURL != "" {
		kept["external_url"] = a.ExternalURL
	}
	if a.PastAfter != defaultAlerting.PastAfter {
		kept["past_after"] = FormatDuration(a.PastAfter)
	}
	if len(kept) > 0 {
		document["alerting"] = new(yaml.Node)
		if err := document["alerting"].Encode(kept); err != nil {
			return "", err
		}
	}
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(document)) {
		if err := writeSection(&text, name, document[name]); err != nil {
			return "", err
		}
	}
	return text.String(), nil
}

// entriesAtOnce bounds the encoder's memory, for it keeps a hundred times the size of what it writes.
const entriesAtOnce = 100

// writeSection writes a long list in pieces, with the same result as if it were written whole.
func writeSection(text *strings.Builder, name string, section *yaml.Node) error {
	piece, rest := *section, []*yaml.Node(nil)
	if section.Kind == yaml.SequenceNode {
		rest = section.Content
	}
	for first := true; first || len(rest) > 0; first = false {
		if count := min(len(rest), entriesAtOnce); count > 0 {
			piece.Content, rest = rest[:count], rest[count:]
		}
		written, err := yaml.Marshal(map[string]*yaml.Node{name: &piece})
		if err != nil {
			return err
		}
		if !first {
			_, written, _ = bytes.Cut(written, []byte("\n")) // the section's name
		}
		text.Write(written)
	}
	return nil
}

// bareCopy copies values alone. It sets anchors anew, as the old ones may be in a part that is left out.
func bareCopy(n *yaml.Node, copies map[*yaml.Node]*yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if first := copies[n]; first != nil {
		first.Anchor = fmt.Sprint("a", first.Line)
		return &yaml.Node{Kind: yaml.AliasNode, Value: first.Anchor, Alias: first}
	}
	bare := &yaml.Node{Kind: n.Kind, Value: n.Value}
	if n.Kind != yaml.ScalarNode {
		copies[n], bare.Line = bare, len(copies) // a number for its anchor, whatever the file's layout
	} else if n.ShortTag() == "!!null" {
		bare.Value = "null"
	} else if n.ShortTag() == "!!str" {
		bare.Style = yaml.DoubleQuotedStyle
	}
	for _, child := range n.Content {
		bare.Content = append(bare.Content, bareCopy(child, copies))
	}
	return bare
}
