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

	"github.com/gaugewatch/gaugewatch/alerts"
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

func acknowledgeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "acknowledge ID",
		Aliases: []string{"ack"},
		Short:   "Say that you are dealing with an alert",
		Long: `Note on an open alert who is dealing with it. The note shows on the status page
and in the API, pages nobody, and is dropped if the alert escalates.`,
		Example: `  gaugewatch acknowledge 9f2c41d07a6b --comment "driving out"`,
		Args:    cobra.ExactArgs(1),
	}
	o := newChange(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		call := func(ctx context.Context, c *client.Client) (alerts.Event, error) {
			return c.Acknowledge(ctx, args[0], o.note())
		}
		return operate(o, call, func(out io.Writer, event alerts.Event) error {
			_, err := fmt.Fprintf(out, "Acknowledged %s: %s\n", event.ID, oneLine(event.Summary))
			return err
		})
	}
	return cmd
}

func acceptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "accept (STATION[/VARIABLE] | --group NAME)",
		Short: "Take a new level as normal, and resolve its alert",
		Long: `Take the present behaviour of a series, a station or a group as normal, and
resolve the alerts about it. Limits still hold, and so do their alerts.`,
		Example: "  gaugewatch accept mendon/stage --comment \"new weir\"\n  gaugewatch accept --group below-the-mine",
		Args:    cobra.MaximumNArgs(1),
	}
	o, group := newChange(cmd), cmd.Flags().String("group", "", "accept the level of the group with this `name`")
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if (len(args) == 0) == (*group == "") {
			return usagef("name either a station or series, or a group with --group")
		}
		request, name := web.AcceptRequest{Group: *group, Note: o.note()}, "group "+*group
		if len(args) > 0 {
			name = args[0]
			if request.Station, request.Variable, err = splitSeries(name); err != nil {
				return err
			}
		}
		call := func(ctx context.Context, c *client.Client) (web.Closed, error) {
			return c.Accept(ctx, request)
		}
		return operate(o, call, showResolved("Accepted the present level of "+name))
	}
	return cmd
}

func retireCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "retire STATION",
		Short: "Forget a station, and resolve its alerts",
		Long: `Resolve a station's alerts, and remove its metrics and all that was learned of it.
This cannot be undone. Stop its logger first: another reading starts it afresh.`,
		Example: `  gaugewatch retire old-mill --comment "gauge removed"`,
		Args:    cobra.ExactArgs(1),
	}
	o := newChange(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		call := func(ctx context.Context, c *client.Client) (web.Closed, error) {
			return c.Retire(ctx, web.RetireRequest{Station: args[0], Note: o.note()})
		}
		return operate(o, call, showResolved("Retired "+args[0]))
	}
	return cmd
}
