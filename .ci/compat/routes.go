package main

import (
	"io/fs"
	"net/http"
	"os"
	"regexp"
	"strings"
)

var (
	routeLiteral = regexp.MustCompile(`"(?:GET|POST|PUT|PATCH|DELETE) (/[^\s"]*)"`)
	wildcard     = regexp.MustCompile(`\{\w+(\.\.\.)?\}`)
)

// findRoutes asks a single node, and a cluster's, which methods each path allows.
// A server does not list its paths, so those to ask about come from the released source.
func findRoutes(b build, releasedSource string, p promises) error {
	paths, err := pathsIn(os.DirFS(releasedSource))
	if err != nil {
		return err
	}
	single, err := startNode(b)
	if err != nil {
		return err
	}
	defer single.kill()
	clustered, err := startClusterNode(b, single)
	if err != nil {
		return err
	}
	defer clustered.kill()
	for name, d := range map[string]*daemon{"a single node": single, "a cluster's node": clustered} {
		for path := range paths {
			// No route has this method, so the answer is 405 with the methods that the path has, or else 404.
			a, err := d.ask(http.MethodTrace, wildcard.ReplaceAllString(strings.TrimSuffix(path, "{$}"), "x"), "")
			if err != nil {
				return err
			}
			for method := range strings.FieldsSeq(strings.ReplaceAll(a.header.Get("Allow"), ",", " ")) {
				p.add("%s serves %s %s", name, method, path)
			}
		}
	}
	return nil
}

// pathsIn returns the path of each string in the source that is written like a pattern of http.ServeMux.
func pathsIn(source fs.FS) (map[string]bool, error) {
	paths := map[string]bool{}
	err := fs.WalkDir(source, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		code, err := fs.ReadFile(source, name)
		for _, match := range routeLiteral.FindAllSubmatch(code, -1) {
			paths[string(match[1])] = true
		}
		return err
	})
	return paths, err
}
