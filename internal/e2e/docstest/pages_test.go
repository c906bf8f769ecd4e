package docstest

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

var unpacked = flag.String("unpacked", "", "check this `folder` of an unpacked package, which holds docs and deploy, instead of the source")

func source(t *testing.T) fs.FS { return os.DirFS(records.ModuleRoot(t)) }

// checked returns the files that the reader has.
func checked(t *testing.T) fs.FS {
	if *unpacked != "" {
		return os.DirFS(*unpacked)
	}
	return source(t)
}

func read(t *testing.T, files fs.FS, name string) []byte {
	t.Helper()
	data, err := fs.ReadFile(files, name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// filesIn lists the files in some folders, and those of their subfolders.
func filesIn(t *testing.T, files fs.FS, folders ...string) (names []string) {
	t.Helper()
	for _, folder := range folders {
		err := fs.WalkDir(files, folder, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				names = append(names, name)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return names
}

// manualPages lists the pages under docs.
func manualPages(t *testing.T, files fs.FS) (names []string) {
	t.Helper()
	for _, name := range filesIn(t, files, "docs") {
		if path.Ext(name) == ".md" {
			names = append(names, name)
		}
	}
	return names
}

// A page is what a Markdown file links to, and the anchors that it offers.
type page struct {
	links   []string
	anchors map[string]bool
}

func parsePage(markdown []byte) page {
	p := page{anchors: map[string]bool{}}
	document := goldmark.New(goldmark.WithExtensions(extension.Table)).Parser().Parse(text.NewReader(markdown))
	_ = ast.Walk(document, func(node ast.Node, entering bool) (ast.WalkStatus, error) { // the walker returns no error
		if !entering {
			return ast.WalkContinue, nil
		}
		switch node := node.(type) {
		case *ast.Link:
			p.links = append(p.links, string(node.Destination))
		case *ast.Image:
			p.links = append(p.links, string(node.Destination))
		case *ast.Heading:
			p.addAnchor(plainText(node, markdown))
		}
		return ast.WalkContinue, nil
	})
	return p
}

// addAnchor follows GitHub: lower case, no punctuation, hyphens for spaces, and a number after a repeat.
func (p page) addAnchor(heading string) {
	first := strings.ReplaceAll(regexp.MustCompile(`[^\pL\pN_ -]`).ReplaceAllString(strings.ToLower(heading), ""), " ", "-")
	anchor := first
	for n := 1; p.anchors[anchor]; n++ {
		anchor = fmt.Sprintf("%s-%d", first, n)
	}
	p.anchors[anchor] = true
}

func plainText(node ast.Node, markdown []byte) (plain string) {
	if leaf, ok := node.(*ast.Text); ok {
		return string(leaf.Value(markdown))
	}
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		plain += plainText(child, markdown)
	}
	return plain
}
