package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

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
				options.Progress = calibrationProgress(cmd.ErrOrStderr(), spec)
				path := filepath.Join(folder, spec.String()+".gwmap")
				if err := calibrateInto(cmd, path, spec, options); err != nil {
					return fmt.Errorf("%s was not written: %w", path, err)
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

// calibrateInto opens its file before training, so that a bad folder fails at
// once, and renames it afterwards, so that an interruption spoils no model.
func calibrateInto(cmd *cobra.Command, path string, spec maps.Spec, options maps.CalibrateOptions) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return fmt.Errorf("%w; choose another --output", err)
	}
	file, err := os.Create(fmt.Sprintf("%s.%d.tmp", path, os.Getpid()))
	if err != nil {
		return fmt.Errorf("%w; choose another --output", err)
	}
	model, err := maps.Calibrate(cmd.Context(), spec, options)
	if err == nil {
		_, err = model.WriteTo(file)
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// calibrationProgress draws a bar on a terminal, and elsewhere prints a line
// for each quarter of the work.
func calibrationProgress(w io.Writer, spec maps.Spec) func(done, total int) {
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		bar := progressbar.NewOptions(100, progressbar.OptionSetWriter(w),
			progressbar.OptionSetDescription(spec.String()), progressbar.OptionClearOnFinish())
		return func(done, total int) {
			_ = bar.Set(100 * done / total) // A bar that cannot be drawn is no reason to stop.
		}
	}
	return func(done, total int) {
		if quarters := 4 * done / total; quarters > 4*(done-1)/total {
			fmt.Fprintf(w, "calibrating %s: %d%%\n", spec, 25*quarters)
		}
	}
}
