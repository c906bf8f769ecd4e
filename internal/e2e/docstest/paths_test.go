package docstest

import (
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// TestPagesNamedInFilesExist covers comments, messages and the files under deploy.
func TestPagesNamedInFilesExist(t *testing.T) {
	named := regexp.MustCompile(`\b(docs/[\w/.-]+\.md)(?:#([\w-]+))?`)
	otherSites := regexp.MustCompile(`https?://\S+`)
	sources, files := source(t), checked(t)
	entries, err := fs.ReadDir(sources, ".")
	if err != nil {
		t.Fatal(err)
	}
	var searched []string
	ignored := strings.Fields(string(read(t, sources, ".gitignore")))
	for _, entry := range entries {
		if entry.Name() != ".git" && !slices.Contains(ignored, "/"+entry.Name()+"/") {
			searched = append(searched, entry.Name())
		}
	}
	found := 0
	for _, name := range filesIn(t, sources, searched...) {
		// What an earlier release wrote names that release's pages.
		if strings.Contains(name, "/testdata/") {
			continue
		}
		for _, match := range named.FindAllSubmatch(otherSites.ReplaceAll(read(t, sources, name), nil), -1) {
			found++
			if err := resolve(files, string(match[1]), string(match[2])); err != nil {
				t.Errorf("%s names %s: %v", name, match[0], err)
			}
		}
	}
	if found == 0 {
		t.Error("no file names a page, so the search is broken")
	}
}

func TestDeployFilesNamedInTheManualExist(t *testing.T) {
	named := regexp.MustCompile(`\bdeploy/[\w/.-]*\w`)
	// These build from the source, or are used to develop it.
	sourceOnly := regexp.MustCompile(`^deploy/(Dockerfile|compose|debian|scripts|grafana/generate|prometheus/rules_test)`)
	files := checked(t)
	for _, name := range manualPages(t, files) {
		for _, file := range named.FindAllString(string(read(t, files, name)), -1) {
			// The reader creates this folder.
			if path.Base(file) == "secrets" || *unpacked != "" && sourceOnly.MatchString(file) {
				continue
			}
			if _, err := fs.Stat(files, file); err != nil {
				t.Errorf("%s names %s: %v", name, file, err)
			}
		}
	}
}
