package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The config is strict, and its answer to an unknown key lists the keys that may stand there.
var knownKeys = regexp.MustCompile(`unknown key "no_such_key"; the keys here are (.*)`)

// item is the step of a path that goes into a list.
const item = "[]"

func findConfigKeys(b build, p promises) error { return findKeysAt(b, nil, p) }

// findKeysAt finds the keys of the mapping at a path, if there is one, and all below them.
func findKeysAt(b build, path []string, p promises) error {
	config := "{no_such_key: 1}"
	for _, step := range slices.Backward(path) {
		if step == item {
			config = "[" + config + "]"
		} else {
			config = fmt.Sprintf("{%s: %s}", step, config)
		}
	}
	if err := b.write("config.yaml", config); err != nil {
		return err
	}
	message, err := b.refusal("check-config", "config.yaml")
	match := knownKeys.FindStringSubmatch(message)
	if match == nil {
		return err
	}
	for key := range strings.SplitSeq(match[1], ", ") {
		below := slices.Concat(path, []string{key})
		p.add("the config has the key %s", strings.ReplaceAll(strings.Join(below, "."), "."+item, item))
		if err := errors.Join(findKeysAt(b, below, p), findKeysAt(b, append(below, item), p)); err != nil {
			return err
		}
	}
	return nil
}
