package config

import (
	"fmt"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"
)

// storedText writes the sections again for the data folder, without the
// destinations and the comments, since either may hold a token.
func storedText(sections map[string]node, a Alerting) (string, error) {
	document, copies := map[string]*yaml.Node{}, map[*yaml.Node]*yaml.Node{}
	// The encoder sorts the keys too, so each anchor comes before its aliases.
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
	if len(document) == 0 {
		return "", nil
	}
	text, err := yaml.Marshal(document)
	return string(text), err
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
