package main

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

func maintenanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "maintenance",
		Short: "Add, list and remove a running daemon's maintenance windows",
		Long: `In a maintenance window a station or series raises no alerts, its readings are
not learned from, and the level at which it comes back is no shift.`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("say what to do: add, list or remove") },
	}
	cmd.AddCommand(addWindowCommand(), listWindowsCommand(), removeWindowCommand())
	return cmd
}

func addWindowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add STATION[/VARIABLE] (--duration D | --end TIME)",
		Short: "Put a station or a series in maintenance",
		Long: `Put a station or a series in maintenance. The window covers readings by their own
time, so a logger may upload them later. It does not undo readings that have
already been taken in. The station need not have reported yet. If it has not, a
warning says so, and names the known station that you may have meant.`,
		Example: "  gaugewatch maintenance add mendon/ph --duration 2h --comment recalibration\n" +
			"  gaugewatch maintenance add mendon --start 2025-06-01T08:00-06:00 --end 2025-06-01T17:00-06:00",
		Args: cobra.ExactArgs(1),
	}
	o, request := newChange(cmd), web.WindowRequest{}
	cmd.Flags().StringVar(&request.Start, "start", "", "`time` at which it begins, with an offset (default: now)")
	cmd.Flags().StringVar(&request.End, "end", "", "`time` at which it ends, with an offset")
	cmd.Flags().StringVar(&request.Duration, "duration", "", "how long it lasts, such as 90m, 4h or 2d")
	cmd.RunE = func(_ *cobra.Command, args []string) (err error) {
		if request.Station, request.Variable, err = splitSeries(args[0]); err != nil {
			return err
		}
		if _, err := request.Window(time.Now()); err != nil {
			return usagef("%w", err)
		}
		request.Note = o.note()
		call := func(ctx context.Context, c *client.Client) (web.AddedWindow, error) {
			return c.AddWindow(ctx, request)
		}
		return operate(o, call, func(out io.Writer, added web.AddedWindow) error {
			err := printWindows(out, []config.Window{added.Window})
			if added.Warning != "" {
				fmt.Fprintln(cmd.ErrOrStderr(), "Warning:", oneLine(added.Warning))
			}
			return err
		})
	}
	return cmd
}

func listWindowsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the maintenance windows, those of the config too", Args: cobra.NoArgs}
	o := newOperation(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		call := func(ctx context.Context, c *client.Client) ([]config.Window, error) {
			return c.Windows(ctx)
		}
		return operate(o, call, printWindows)
	}
	return cmd
}

func removeWindowCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "remove ID", Short: "Remove a maintenance window, to cancel it or end it early", Args: cobra.ExactArgs(1)}
	o := newChange(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		call := func(ctx context.Context, c *client.Client) (config.Window, error) {
			return c.RemoveWindow(ctx, args[0], o.note())
		}
		return operate(o, call, func(out io.Writer, removed config.Window) error {
			_, err := fmt.Fprintf(out, "Removed window %s on %s\n", removed.ID, oneLine(removed.Subject()))
			return err
		})
	}
	return cmd
}

func printWindows(out io.Writer, windows []config.Window) error {
	if len(windows) == 0 {
		_, err := fmt.Fprintln(out, "No maintenance windows.")
		return err
	}
	table, now := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0), time.Now()
	fmt.Fprintln(table, "ID\tCOVERS\tSTART\tEND\tSTATE\tSOURCE\tBY\tCOMMENT")
	for _, w := range windows {
		state := "active"
		if now.Before(w.Start) {
			state = "planned"
		} else if !now.Before(w.End) {
			state = "ended"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", w.ID, oneLine(w.Subject()), w.Start.Format(time.RFC3339), w.End.Format(time.RFC3339),
			state, w.Source, oneLine(w.By), oneLine(w.Comment))
	}
	return table.Flush()
}
