package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/offline/replay"
)

func replayCommand() *cobra.Command {
	var configPath string
	options := replay.Options{}
	outputs := []*replayOutput{
		{flag: "--alerts", writer: &options.Alerts}, {flag: "--flags", writer: &options.Flags}, {flag: "--report", writer: &options.Report},
	}
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Run the daemon's engine over files, to see what it would have raised",
		Long: `Run the daemon's engine over files, to see what it would have raised.

The readings of all the files are taken in time order; "-" is standard input.
The alerts are those of "gaugewatch run" on the same readings, with the same ids,
except that silence raises none. A summary goes to standard output, or to
standard error when an output is "-".`,
		Example: "  gaugewatch replay last-year.csv --config gaugewatch.yaml --report last-year.html",
		Args:    cobra.MinimumNArgs(1),
	}
	files := addFileFlags(cmd, nil)
	cmd.Flags().StringVar(&configPath, "config", "", "the config `file` (default: none, which watches every series with the defaults)")
	cmd.Flags().StringVar(&outputs[0].path, "alerts", "", "write the alerts to this `file`, one JSON event a line")
	cmd.Flags().StringVar(&outputs[1].path, "flags", "", "write each reading and its quality flag to this CSV `file`")
	cmd.Flags().StringVar(&outputs[2].path, "report", "", "write a page with each series plotted, and its flags and incidents marked, to this HTML `file`")
	cmd.RunE = func(cmd *cobra.Command, paths []string) (err error) {
		options.Now = time.Now()
		if options.Config, err = config.Load(configPath); err != nil {
			return err
		}
		if err := refuseOverwrites(cmd, outputs, slices.Concat(paths, options.Config.Paths())); err != nil {
			return err
		}
		// The outputs are opened only now, so that a refused input leaves earlier ones as they were.
		readings, err := files.inTimeOrder(cmd, paths)
		if err != nil {
			return err
		}
		defer readings.Close()
		summaryTo := cmd.OutOrStdout()
		for _, output := range outputs {
			if err := output.open(cmd); err != nil {
				return err
			}
			defer func() { err = cmp.Or(err, output.close()) }()
			if output.path == "-" {
				summaryTo = cmd.ErrOrStderr()
			}
		}
		summary, err := replay.Run(cmd.Context(), readings.Each, options)
		if err != nil {
			return err
		}
		return summary.Print(summaryTo)
	}
	return cmd
}

// A replayOutput is a file that the user may ask for; "-" is standard output.
type replayOutput struct {
	flag, path string
	writer     *io.Writer // set by open
	file       *os.File
}

func (o *replayOutput) open(cmd *cobra.Command) (err error) {
	switch o.path {
	case "":
	case "-":
		*o.writer = cmd.OutOrStdout()
	default:
		if o.file, err = os.Create(o.path); err != nil {
			return fmt.Errorf("cannot write %s: %w", o.flag, err)
		}
		*o.writer = o.file
	}
	return nil
}

func (o *replayOutput) close() error {
	if o.file == nil {
		return nil
	}
	return o.file.Close()
}

// refuseOverwrites fails if an output is one of the inputs, or another output, under any name.
func refuseOverwrites(cmd *cobra.Command, outputs []*replayOutput, inputs []string) error {
	for i, output := range outputs {
		if output.path == "" {
			continue
		}
		for _, other := range outputs[:i] {
			if other.path != "" && sameOutput(output.path, other.path) {
				return usagef("%s and %s both name %s; give each a file of its own", other.flag, output.flag, output.path)
			}
		}
		target, err := os.Stat(output.path)
		if output.path == "-" || err != nil || !target.Mode().IsRegular() {
			continue
		}
		for _, input := range inputs {
			source, err := os.Stat(input)
			if stdin, ok := cmd.InOrStdin().(*os.File); ok && input == "-" {
				source, err = stdin.Stat()
			}
			if err == nil && os.SameFile(source, target) {
				return usagef("%s %s would overwrite an input; choose another name", output.flag, output.path)
			}
		}
	}
	return nil
}

// sameOutput reports whether two paths, which need not exist yet, would be written over each other.
func sameOutput(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return first.Mode().IsRegular() && os.SameFile(first, second)
	}
	first, errA = os.Stat(filepath.Dir(a))
	second, errB = os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(first, second) && filepath.Base(a) == filepath.Base(b)
}
