package docstest

import (
	"errors"
	"io/fs"
	"net/url"
	"path"
	"strings"
	"testing"
	"testing/fstest"
)

// follow says what is wrong with a link on a page. Links to other sites are not followed.
func follow(files fs.FS, from, link string) error {
	address, err := url.Parse(link)
	if err != nil || address.IsAbs() {
		return err
	}
	target := from
	if address.Path != "" {
		target = path.Join(path.Dir(from), address.Path)
	}
	if path.IsAbs(address.Path) || strings.HasPrefix(from, "docs/") && !strings.HasPrefix(target, "docs/") {
		return errors.New("it would not work in a package; keep links relative and within docs, and name other files in backticks")
	}
	return resolve(files, target, address.Fragment)
}

// resolve checks that a file exists, and that it has the anchor if one is given.
func resolve(files fs.FS, name, anchor string) error {
	if anchor == "" {
		_, err := fs.Stat(files, name)
		return err
	}
	markdown, err := fs.ReadFile(files, name)
	if err == nil && !parsePage(markdown).anchors[anchor] {
		return errors.New(name + " has no such heading")
	}
	return err
}

func TestLinksResolve(t *testing.T) {
	files := checked(t)
	names := manualPages(t, files)
	if *unpacked == "" {
		names = append(names, "README.md", "CONTRIBUTING.md")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			for _, link := range parsePage(read(t, files, name)).links {
				if err := follow(files, name, link); err != nil {
					t.Errorf("link to %s: %v", link, err)
				}
			}
		})
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	const index = "docs/README.md"
	listed := map[string]bool{index: true}
	for _, link := range parsePage(read(t, checked(t), index)).links {
		name, _, _ := strings.Cut(link, "#")
		listed[path.Join("docs", name)] = true
	}
	for _, name := range manualPages(t, source(t)) {
		if !listed[name] {
			t.Errorf("%s does not link to %s", index, name)
		}
	}
}

func TestBrokenLinksAreTold(t *testing.T) {
	const from = "docs/guides/a"
	files := fstest.MapFS{
		"LICENSE": {},
		from:      {Data: []byte("# The `run` flags, in full\n\n## Twice\n\n## Twice\n\n```sh\n# comment\n```\n")},
		"docs/b":  {Data: []byte("# B\n")},
	}
	for link, works := range map[string]bool{
		"#the-run-flags-in-full": true, "#twice-1": true, "../b#b": true, "https://example.org/c": true,
		"#twice-2": false, "#comment": false, "b": false, "../b#twice": false, "../../LICENSE": false, "/a": false,
	} {
		if err := follow(files, from, link); (err == nil) != works {
			t.Errorf("%s gives %v", link, err)
		}
	}
}
