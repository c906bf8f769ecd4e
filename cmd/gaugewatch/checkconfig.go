package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

func checkConfigCommand() *cobra.Command {
	var path string
	var reload bool
	cmd := &cobra.Command{
		Use:   "check-config FILE",
		Short: "Check a config file, and print what gaugewatch understood",
		Long: `Check a config file and the models and secrets that it names, and print what
gaugewatch understood, with the defaults that stay in force. Each problem is reported with
its line and key, and the exit code is then 1.`,
		Example: "  gaugewatch check-config gaugewatch.yaml",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				path = args[0]
			}
			if path == "" {
				return usagef("name the config file to check")
			}
			load := config.Load
			if reload {
				load = config.Reload
			}
			cfg, err := load(path)
			if err == nil {
				err = cfg.Alerting.Check()
			}
			if err != nil {
				return err
			}
			if cfg.Empty() {
				fmt.Fprintf(cmd.ErrOrStderr(), "Warning: %s is empty, or has only comments, so a reload would refuse it; write {} in it to have no settings\n", path)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The config is valid.\n\n%s", cfg.Describe())
			return err
		},
	}
	cmd.Flags().StringVar(&path, "config", "", "the config `file`, when FILE is not given")
	cmd.Flags().BoolVar(&reload, "reload", false, "refuse an empty file, as a running daemon does at a reload")
	return cmd
}
