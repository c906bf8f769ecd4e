package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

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
