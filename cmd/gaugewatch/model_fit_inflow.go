package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/offline/fit"
	"github.com/gaugewatch/gaugewatch/models/inflow"
)

func modelFitInflowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inflow FILE...",
		Short: "Fit a watershed's discharge to precipitation and temperature",
		Long: `Fit a watershed's discharge to precipitation and temperature.

The files hold the variables precipitation (mm), temperature (°C) and discharge
(m³/s), daily or more often; --rename gives them those names. The first year
warms the model up, and at least one more is needed. Ten are better.`,
		Example: "  gaugewatch model fit inflow basin.csv --area 2260 --validate-from 2005-10-01 --report basin.html",
		Args:    cobra.MinimumNArgs(1),
	}
	f := addFitFlags(cmd)
	var options inflow.Options
	flags := cmd.Flags()
	flags.Float64Var(&options.Area, "area", 0, "the watershed's area in `km²` (default: fitted)")
	flags.StringVar((*string)(&options.Variant), "variant", string(inflow.S1), "the `name` of what is fuzzy: SV (nothing), H1 or H3 (the hydrographs) or S1 (the tanks' outlets)")
	flags.StringVar((*string)(&options.Hydrograph), "hydrograph", string(inflow.Gamma), "the unit hydrographs' `shape`: gamma or triangle")
	flags.StringVar((*string)(&options.Snowmelt), "snowmelt", string(inflow.DegreeDay), "the snowmelt `model`: degree-day or ripening")
	flags.IntVar(&options.Generations, "generations", inflow.DefaultGenerations, "the `length` of the search")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		options.Variant = inflow.Variant(strings.ToUpper(string(options.Variant)))
		if err := options.Validate(); err != nil {
			return usagef("%w", err)
		}
		if options.Generations == 0 || options.Area == 0 && cmd.Flags().Changed("area") {
			return usagef("--area and --generations must be above 0")
		}
		result, err := fit.Inflow(cmd.Context(), f.job(cmd, paths), options)
		if err != nil {
			return err
		}
		return f.print(cmd, result)
	}
	return cmd
}
