package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/offline/calibrate"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

func calibrateCommand() *cobra.Command {
	var (
		spec    maps.Spec
		options maps.CalibrateOptions
		all     bool
		folder  string
	)
	cmd := &cobra.Command{
		Use:   "calibrate",
		Short: "Train Kohonen and fuzzy c-means maps on simulated windows",
		Long: `Train Kohonen and fuzzy c-means maps on simulated windows, and write them as a model file.

gaugewatch has maps built in, so this is needed only for another window length or map size.
The same flags give the same bytes, on any number of threads. A file is named after its
anomaly, length and variates, such as shift-30x2.gwmap, and replaces one of that name.`,
		Example: `  gaugewatch calibrate --anomaly outlier --length 6
  gaugewatch calibrate --anomaly shift --length 24 --variates 3 --output models`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !cmd.Flags().Changed("length") && spec.Anomaly != maps.Outlier {
				spec.Length = 30
			}
			if err := cmp.Or(spec.Validate(), options.Validate()); err != nil {
				return usagef("%w", err)
			}
			specs := []maps.Spec{spec}
			if all {
				specs = maps.EmbeddedSpecs()
			}
			for _, spec := range specs {
				path, err := calibrate.ToFolder(cmd.Context(), folder, spec, options, cmd.ErrOrStderr())
				if err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&spec.Anomaly), "anomaly", string(maps.Outlier), "what to look for: outlier, shift or trend")
	flags.IntVar(&spec.Length, "length", 5, "values in a window: 4 to 10 for outliers; 12 to 100 for shifts and trends, where the default is 30")
	flags.IntVar(&spec.Variates, "variates", 1, "variables judged together: up to 5 for shifts and trends")
	flags.BoolVar(&all, "all", false, "train every model that is built in")
	flags.StringVarP(&folder, "output", "o", ".", "`folder` for the model files")
	flags.Uint64Var(&options.Seed, "seed", 1, "seed of the simulation")
	flags.IntVar(&options.Sets, "sets", 10, "number of Kohonen maps, and of c-means sets")
	flags.IntVar(&options.Side, "side", 0, "side of a map's square grid (default 15 or 18 for outliers, otherwise 10)")
	flags.IntVar(&options.Threads, "threads", 0, "threads to use (default: all cores)")
	for _, name := range []string{"anomaly", "length", "variates"} {
		cmd.MarkFlagsMutuallyExclusive("all", name)
	}
	return cmd
}
