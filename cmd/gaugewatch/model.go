package main

import (
	"strings"

	"github.com/spf13/cobra"
)

func modelCommand() *cobra.Command {
	fit := commandGroup("fit", "Fit a model to a record, and say how well it does")
	fit.AddCommand(modelFitInflowCommand(), modelFitAlgaeCommand())
	cmd := commandGroup("model", "Fit and run models of a watershed's inflow and of algae")
	cmd.AddCommand(fit, modelRunCommand())
	return cmd
}

// commandGroup returns a command that only holds others, and refuses a name that is none of them.
func commandGroup(name, short string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			return usagef("%q must be followed by %s, not %q", cmd.CommandPath(), strings.Join(names, " or "), args[0])
		},
	}
}
