package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os/user"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// operation holds the flags of a command that operates a running daemon.
type operation struct {
	cmd     *cobra.Command
	options client.Options
	written web.Note
	json    bool
}

func newOperation(cmd *cobra.Command) *operation {
	o := &operation{cmd: cmd}
	o.options.AddFlags(cmd.Flags())
	cmd.Flags().BoolVar(&o.json, "json", false, "print the daemon's answer as JSON")
	return o
}

// newChange is newOperation for a command that changes something.
func newChange(cmd *cobra.Command) *operation {
	o := newOperation(cmd)
	cmd.Flags().StringVar(&o.written.By, "by", "", "`who` makes the change (default: --user, or your login name)")
	cmd.Flags().StringVar(&o.written.Comment, "comment", "", "why")
	return o
}

func (o *operation) note() web.Note {
	note := o.written
	if login, err := user.Current(); err == nil && note.By == "" && o.options.User == "" {
		note.By = login.Username
	}
	return note
}

// operate makes one call to the daemon, and prints its answer: as JSON if that was asked for, or else with show.
func operate[T any](o *operation, call func(context.Context, *client.Client) (T, error), show func(io.Writer, T) error) error {
	c, err := client.New(o.options)
	if err != nil {
		return usagef("%w", err)
	}
	answer, err := call(o.cmd.Context(), c)
	if err != nil {
		return err
	}
	if o.json {
		return json.NewEncoder(o.cmd.OutOrStdout()).Encode(answer)
	}
	return show(o.cmd.OutOrStdout(), answer)
}

// showResolved says what was done, and lists the alerts that it resolved.
func showResolved(done string) func(io.Writer, web.Closed) error {
	return func(out io.Writer, closed web.Closed) error {
		fmt.Fprintf(out, "%s. Alerts resolved: %d\n", oneLine(done), len(closed.Resolved))
		for _, e := range closed.Resolved {
			fmt.Fprintf(out, "%s  %s\n", e.ID, oneLine(e.Summary))
		}
		return nil
	}
}

// oneLine quotes text that could break a table or steer a terminal.
func oneLine(text string) string {
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}

// splitSeries reads STATION or STATION/VARIABLE. A variable may hold a slash itself.
func splitSeries(text string) (station, variable string, err error) {
	station, variable, slash := strings.Cut(text, "/")
	if station == "" || slash && variable == "" {
		return "", "", usagef("%q is neither STATION nor STATION/VARIABLE", text)
	}
	return station, variable, nil
}
