// Command compat checks that one build of gaugewatch offers all that another does.
//
// It asks both the same questions, as a user would, and writes each answer down
// as a promise: a line such as "the config has the key groups[].name". A promise of
// the released build that the working tree's does not make is a failure. No list
// is kept by hand, and nothing here knows how the packages are arranged.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
)

// promises is a set of lines, each of which names what it is about. One that
// is false follows from another: it keeps a promise, and its loss is not worth a line.
type promises map[string]bool

func (p promises) add(format string, args ...any)   { p[fmt.Sprintf(format, args...)] = true }
func (p promises) imply(format string, args ...any) { p[fmt.Sprintf(format, args...)] = false }

// A check finds one kind of promise. The build's folder is empty, and is the check's own.
type check struct {
	name string
	find func(build, promises) error
}

func main() {
	list := flag.Bool("list", false, "print every promise of the released build")
	if flag.Parse(); flag.NArg() != 4 {
		fmt.Fprintln(os.Stderr, "usage: compat [-list] RELEASED-SOURCE RELEASED-BINARY SOURCE BINARY")
		os.Exit(2)
	}
	released := build{name: "the released commit", source: flag.Arg(0), binary: flag.Arg(1)}
	tree := build{name: "the working tree", source: flag.Arg(2), binary: flag.Arg(3)}
	status := 0
	for _, c := range []check{
		{"JSON names of exported types", findJSONNames},
		{"commands and flags", findFlags},
		{"config keys", findConfigKeys},
		{"routes", func(b build, p promises) error { return findRoutes(b, released.source, p) }},
		{"metrics, subjects and the daemon's JSON", findInScenario},
		{"the file commands' outputs", findOutputs},
	} {
		if !c.compare(released, tree, *list) {
			status = 1
		}
	}
	os.Exit(status)
}

// compare prints the outcome, and reports whether every promise is kept.
func (c check) compare(released, tree build, list bool) bool {
	made, kept := promises{}, promises{}
	var releasedErr, treeErr error
	var both sync.WaitGroup
	both.Go(func() { releasedErr = c.run(released, made) })
	both.Go(func() { treeErr = c.run(tree, kept) })
	both.Wait()
	if err := errors.Join(releasedErr, treeErr); err != nil {
		fmt.Printf("FAIL %s: %v\n", c.name, err)
		return false
	}
	lines := slices.DeleteFunc(slices.Sorted(maps.Keys(made)), func(line string) bool { return !made[line] })
	broken := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { _, ok := kept[line]; return ok })
	if len(broken) > 0 {
		fmt.Printf("FAIL %s: these hold for the released commit, and not for the working tree\n", c.name)
		printEach(broken)
		return false
	}
	fmt.Printf("ok   %s: %d promises\n", c.name, len(lines))
	if list {
		printEach(lines)
	}
	return true
}

func (c check) run(b build, found promises) (err error) {
	if b.folder, err = os.MkdirTemp("", "gaugewatch-compat-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.folder) //nolint:errcheck // Only temporary files.
	if err := c.find(b, found); err != nil {
		return fmt.Errorf("%s: %w", b.name, err)
	}
	if len(found) == 0 {
		return fmt.Errorf("%s shows none; if it words its answers differently, teach .ci/compat the wording", b.name)
	}
	return nil
}

func printEach(lines []string) {
	for _, line := range lines {
		fmt.Println("-", line)
	}
}
