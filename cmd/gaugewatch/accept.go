package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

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
