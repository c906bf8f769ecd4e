package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var writeReference = flag.Bool("write-reference", false, "rewrite the generated part of the commands' reference page")

const (
	referencePage = "../../docs/reference/commands.md"
	// referenceMarker ends the part of the page that is written by hand.
	referenceMarker = "<!-- The rest is generated from the commands: go test ./cmd/gaugewatch -run Reference -write-reference -->\n"
)

func TestTheReferenceHasEveryCommandAndFlag(t *testing.T) {
	page, err := os.ReadFile(referencePage)
	if err != nil {
		t.Fatal(err)
	}
	introduction, got, found := strings.Cut(string(page), referenceMarker)
	if !found {
		t.Fatalf("%s lacks the line %s", referencePage, referenceMarker)
	}
	want := reference(t)
	if *writeReference {
		if err := os.WriteFile(referencePage, []byte(introduction+referenceMarker+want), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if got != want {
		t.Errorf("%s is out of date; run: go test ./cmd/gaugewatch -run Reference -write-reference", referencePage)
	}
}

// sharedFlags are those that several commands take, and that the page lists once.
type sharedFlags struct {
	title, introduction string
	// command is the one whose wording is listed. Where another's differs, it is listed under that command too.
	command string
	names   []string
}

func sharedFlagSets() []sharedFlags {
	return []sharedFlags{
		{
			"File flags", "These say how to read a file, where its content leaves doubt. [Files](files.md) describes the formats.", "convert",
			strings.Fields("date-order decimal delimiter encoding ignore-qualifiers input-format rename sentinels sheet station time-column timezone unit"),
		},
		{
			"Connection flags", "These say how to reach a running daemon over HTTP.", "status",
			strings.Fields("ca-file password-file url user"),
		},
		{
			"NATS security flags", "These give credentials and certificates for NATS. [Securing gaugewatch](../guides/secure.md) shows how to use them.", "publish",
			strings.Fields("nats-ca nats-cert nats-creds nats-key nats-nkey nats-password-file nats-token-file nats-user"),
		},
	}
}

func reference(t *testing.T) string {
	root, all := &cobra.Command{Use: "gaugewatch"}, commands()
	root.AddCommand(all...)
	var index, sections, shared strings.Builder

	rowsOf := map[string][]string{}
	for _, set := range sharedFlagSets() {
		cmd, _, err := root.Find([]string{set.command})
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range set.names {
			rowsOf[set.title] = append(rowsOf[set.title], flagRow(cmd.Flag(name)))
		}
		fmt.Fprintf(&shared, "\n## %s\n\n%s\n%s", set.title, set.introduction, flagTable(rowsOf[set.title]))
	}

	var describe func(*cobra.Command)
	describe = func(cmd *cobra.Command) {
		name := strings.TrimPrefix(cmd.CommandPath(), "gaugewatch ")
		fmt.Fprintf(&index, "| [`%s`](#%s) | %s |\n", name, anchor(name), cmd.Short)
		fmt.Fprintf(&sections, "\n## %s\n\n%s", name, helpText(cmd))
		var rows []string
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) { rows = append(rows, flagRow(f)) })
		var links []string
		for _, set := range sharedFlagSets() {
			if !slices.ContainsFunc(set.names, func(name string) bool { return cmd.Flag(name) == nil }) {
				rows = slices.DeleteFunc(rows, func(row string) bool { return slices.Contains(rowsOf[set.title], row) })
				links = append(links, fmt.Sprintf("[%s](#%s)", set.title, anchor(set.title)))
			}
		}
		sections.WriteString(flagTable(rows))
		if links != nil {
			fmt.Fprintf(&sections, "\nIt also takes: %s.\n", strings.Join(links, ", "))
		}
		for _, sub := range cmd.Commands() {
			describe(sub)
		}
	}
	for _, cmd := range all {
		describe(cmd)
	}
	return "\n## All commands\n\n| Command | What it does |\n|---|---|\n" + index.String() + sections.String() + shared.String()
}

func anchor(heading string) string { return strings.ToLower(strings.ReplaceAll(heading, " ", "-")) }

// helpText gives a command's usage, description and examples as Markdown.
func helpText(cmd *cobra.Command) string {
	usage := strings.TrimSuffix(cmd.UseLine(), " [flags]")
	if cmd.HasSubCommands() {
		usage += " COMMAND"
	}
	description := cmd.Long
	if description == "" {
		description = cmd.Short + "."
	}
	text := fmt.Sprintf("`%s`\n\n%s\n", usage, escapeMarkdown(description))
	for _, alias := range cmd.Aliases {
		text += fmt.Sprintf("\nIt can be shortened to `%s`.\n", alias)
	}
	if cmd.Example != "" {
		text += "\n```sh" + strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n") + "\n```\n"
	}
	return text
}

func flagTable(rows []string) string {
	if len(rows) == 0 {
		return ""
	}
	return "\n| Flag | Meaning | Default |\n|---|---|---|\n" + strings.Join(rows, "")
}

func flagRow(f *pflag.Flag) string {
	argument, meaning := pflag.UnquoteUsage(f)
	name := strings.TrimSpace("--" + f.Name + " " + argument)
	if f.Shorthand != "" {
		name = "-" + f.Shorthand + ", " + name
	}
	// A default that is no single value is given in words, at the end of the usage.
	meaning, byDefault, inWords := strings.Cut(meaning, " (default")
	if inWords {
		byDefault = escapeMarkdown(strings.TrimSuffix(strings.TrimLeft(byDefault, ": "), ")"))
	} else if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, f.DefValue) {
		byDefault = "`" + f.DefValue + "`"
	}
	return fmt.Sprintf("| `%s` | %s | %s |\n", name, escapeMarkdown(meaning), byDefault)
}

func escapeMarkdown(text string) string {
	return strings.NewReplacer("<", `\<`, "*", `\*`, "|", `\|`).Replace(text)
}
