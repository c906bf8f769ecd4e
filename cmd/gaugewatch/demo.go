package main

import (
	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/demo"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a simulated river network, with faults that raise alerts within seconds",
		Long: `Run the daemon in a temporary folder, fed by a simulated river network: four
stations, five variables each, with daily cycles and storms. Eight weeks of
history arrive at once. Then a day passes in about 12 seconds, and faults begin.

Each fault and each live alert is printed. If a default port is busy, a free one is
used. The demo ends at Ctrl-C, or when its clock reaches the present.`,
		Args: cobra.NoArgs,
	}
	f := addDaemonFlags(cmd, "warn")
	seed := cmd.Flags().Uint64("seed", 10, "seed of the simulation")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		for name, address := range map[string]*string{"http": &f.HTTP, "nats-listen": &f.NATSListen} {
			if !cmd.Flags().Changed(name) {
				*address = demo.OrFreePort(*address)
			}
		}
		options, err := f.options(cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		return unlessStopped(cmd.Context(), demo.Run(cmd.Context(), options, *seed, cmd.OutOrStdout()))
	}
	return cmd
}
