// Package wording writes the counts and lists in the file commands' messages.
package wording

import (
	"fmt"
	"strings"
)

// Count returns "1 reading", "2 readings" and so on, for a noun whose plural adds an s.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// List joins the first few names with commas. It adds "and 3 more" for the rest, after the separator beforeRest.
func List(names []string, most int, beforeRest string) string {
	if len(names) <= most {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s%sand %d more", strings.Join(names[:most], ", "), beforeRest, len(names)-most)
}
