package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
	"github.com/gaugewatch/gaugewatch/models/algae"
)

func modelFitAlgaeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "algae FILE...",
		Short: "Fit the growth of algae to whichever drivers a record has",
		Long: `Fit the growth of algae to whichever drivers a record has.

The drivers are temperature, light, turbidity, phosphorus, nitrogen, silica, flow
and level; --rename gives columns those names. The model carries each count
forward to the next. Expect little skill, and read the scores before using it.`,
		Example: "  gaugewatch model fit algae lake.csv --algae diatoms --report lake.html",
		Args:    cobra.MinimumNArgs(1),
	}
	f := addFitFlags(cmd)
	var options fit.AlgaeOptions
	cmd.Flags().StringVar(&options.Column, "algae", "", "the `column` of counts (default: found by its name)")
	cmd.Flags().StringVar((*string)(&options.Form), "form", "", "fit only the form of this `name`: mechanistic, energy, nutrients, settling or stratification")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if options.Form != "" && !slices.Contains(algae.Forms(), options.Form) {
			return usagef("--form %q is none of %v", options.Form, algae.Forms())
		}
		result, err := fit.Algae(cmd.Context(), f.job(cmd, paths), options)
		if err != nil {
			return err
		}
		return f.print(cmd, result)
	}
	return cmd
}
