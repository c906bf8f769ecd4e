package e2e

import (
	"maps"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

// TestTheArchitecturePageShowsTheImports compares the page's picture with what the compiler sees.
func TestTheArchitecturePageShowsTheImports(t *testing.T) {
	root := records.ModuleRoot(t)
	page := contents(t, filepath.Join(root, "docs", "background", "architecture.md"))
	drawn, rows := map[string][]string{}, []string{}
	for _, row := range regexp.MustCompile(`(?m)^([a-z/]+) +imports ─► (.*)$`).FindAllStringSubmatch(page, -1) {
		drawn[row[1]], rows = strings.Fields(strings.ReplaceAll(strings.TrimPrefix(row[2], "nothing"), ",", "")), append(rows, row[1])
	}
	imports := folderImports(t, root)
	if got, want := slices.Sorted(maps.Keys(drawn)), slices.Sorted(maps.Keys(imports)); !slices.Equal(got, want) {
		t.Errorf("the picture has the folders\n%v, and the code\n%v", got, want)
	}
	for folder, all := range imports {
		// The picture leaves out what a folder reaches through another of its imports.
		want := slices.DeleteFunc(slices.Clone(all), func(to string) bool {
			return slices.ContainsFunc(all, func(through string) bool { return reaches(imports, through, to, len(imports)) })
		})
		if got := slices.Sorted(slices.Values(drawn[folder])); !slices.Equal(got, want) {
			t.Errorf("the picture has %s import %v, and the code %v", folder, got, want)
		}
		for _, to := range all {
			if slices.Index(rows, to) < slices.Index(rows, folder) {
				t.Errorf("%s imports %s, which the picture has above it", folder, to)
			}
		}
	}
}

// folderImports returns, sorted, the other folders that each folder's packages import, tests aside.
func folderImports(t *testing.T, root string) map[string][]string {
	t.Helper()
	list := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	list.Dir = root
	output, err := list.Output()
	check(t, err)
	folderOf := regexp.MustCompile(`^github\.com/gaugewatch/gaugewatch/((?:internal/)?\w+)`)
	imports := map[string][]string{}
	for line := range strings.Lines(string(output)) {
		paths := strings.Fields(line)
		folder := folderOf.FindStringSubmatch(paths[0])[1]
		found := imports[folder]
		for _, path := range paths[1:] {
			if to := folderOf.FindStringSubmatch(path); to != nil && to[1] != folder {
				found = append(found, to[1])
			}
		}
		slices.Sort(found)
		imports[folder] = slices.Compact(found)
	}
	delete(imports, "internal/e2e") // it holds only tests
	return imports
}

// reaches reports whether a chain of at most so many imports leads from one folder to another.
func reaches(imports map[string][]string, from, to string, most int) bool {
	return most > 0 && slices.ContainsFunc(imports[from], func(next string) bool { return next == to || reaches(imports, next, to, most-1) })
}
