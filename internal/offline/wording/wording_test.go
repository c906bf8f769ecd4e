package wording

import "testing"

func TestCountsAndLists(t *testing.T) {
	names := []string{"a", "b", "c"}
	for _, c := range [][2]string{
		{Count(0, "reading"), "0 readings"},
		{Count(1, "reading"), "1 reading"},
		{List(names, 3, " "), "a, b, c"},
		{List(names, 2, " "), "a, b and 1 more"},
		{List(names, 1, ", "), "a, and 2 more"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
