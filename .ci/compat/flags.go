package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// A line of help has a flag's shorthand, its name, and a word for its value unless it is a switch.
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S+)?  `)
	commandLine = regexp.MustCompile(`(?m)^  ([a-z][\w-]*) `)
	commandList = regexp.MustCompile(`(?m)^[A-Z].*:\n(?:  [a-z][\w-]* +[A-Z].*\n)+`)
	aliasList   = regexp.MustCompile(`Aliases:\n  (.*)`)
	refusedFlag = regexp.MustCompile(`for "(?:-\w, )?(--[\w-]+)" flag`)
)

func findFlags(b build, p promises) error { return findCommand(b, nil, p) }

// findCommand reads the help of a command, and of those below it.
func findCommand(b build, path []string, p promises) error {
	help, err := b.output(slices.Concat(path, []string{"--help"})...)
	if err != nil {
		return err
	}
	command := strings.Join(slices.Concat([]string{"gaugewatch"}, path), " ")
	p.add("%s is a command", command)
	if match := aliasList.FindStringSubmatch(help); match != nil {
		for _, alias := range strings.Split(match[1], ", ")[1:] {
			p.add("%s has the alias %s", command, alias)
		}
	}
	var valued []string
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		shorthand, name, value := match[1], match[2], match[3]
		if shorthand != "" {
			p.add("%s %s has the shorthand %s", command, name, shorthand)
		}
		if value == "" {
			p.add("%s %s is a flag without a value", command, name)
		} else {
			p.add("%s %s is a flag with a value", command, name)
			valued = append(valued, name)
		}
	}
	if err := findTypes(b, path, valued, p); err != nil {
		return err
	}
	_, usage, _ := strings.Cut(help, "Usage:\n")
	for _, match := range commandLine.FindAllStringSubmatch(strings.Join(commandList.FindAllString(usage, -1), ""), -1) {
		if err := findCommand(b, slices.Concat(path, match[1:]), p); err != nil {
			return err
		}
	}
	return nil
}

// findTypes tells a flag's type by the values that it parses, since the word
// for it in the help is free text. So a type may widen, and may not narrow.
func findTypes(b build, path, flags []string, p promises) error {
	command := strings.Join(slices.Concat([]string{"gaugewatch"}, path), " ")
	textual, err := flagsTaking(b, path, flags, "text")
	if err != nil {
		return err
	}
	typed := slices.DeleteFunc(slices.Clone(flags), func(name string) bool { return slices.Contains(textual, name) })
	for _, name := range textual {
		p.add("%s %s parses any text", command, name)
	}
	for _, value := range []string{"7", "-7", "0.5", "90s", "30d", "1GiB", "a=7"} {
		taking, err := flagsTaking(b, path, typed, value)
		if err != nil {
			return err
		}
		for _, name := range taking {
			p.add("%s %s parses %s", command, name, value)
		}
		for _, name := range textual {
			p.imply("%s %s parses %s", command, name, value)
		}
	}
	return nil
}

// flagsTaking gives all the flags the value, and drops each that is refused. With --help, nothing is run.
func flagsTaking(b build, path, flags []string, value string) ([]string, error) {
	for flags = slices.Clone(flags); len(flags) > 0; {
		args := slices.Clone(path)
		for _, name := range flags {
			args = append(args, name+"="+value)
		}
		message, err := b.refusal(append(args, "--help")...)
		if message == "" {
			return flags, err
		}
		match := refusedFlag.FindStringSubmatch(message)
		if match == nil || !slices.Contains(flags, match[1]) {
			return nil, fmt.Errorf("cannot tell which flag is refused: %s", message)
		}
		flags = slices.DeleteFunc(flags, func(name string) bool { return name == match[1] })
	}
	return nil, nil
}
