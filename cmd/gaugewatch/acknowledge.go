package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/internal/client"
)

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
