// Command gaugewatch watches a water utility's gauges, and says when a sensor
// has gone wrong or the water has changed.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// Once the first signal has asked for a clean stop, a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(execute(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

func commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		sampleCommand(),
		runCommand(),
		replayCommand(),
		publishCommand(),
		convertCommand(),
		analyzeCommand(),
		designCommand(),
		calibrateCommand(),
		modelCommand(),
		checkConfigCommand(),
		maintenanceCommand(),
		acknowledgeCommand(),
		acceptCommand(),
		retireCommand(),
		statusCommand(),
		backupCommand(),
		restoreCommand(),
		versionCommand(),
	}
}

// usagef reports wrong use of a command, which exits with 2 rather than 1.
func usagef(format string, args ...any) error {
	return usage.Errorf(format, args...)
}

// execute runs one command line and returns the exit code.
func execute(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	started := false
	root := &cobra.Command{
		Use:   "gaugewatch",
		Short: "Watch a water utility's gauges for sensor faults and changes in the water",
		Long: `gaugewatch watches a water utility's gauges for sensor faults and changes in the water.

Start with "gaugewatch demo". Every flag can also be set in the environment:
--data-dir is GAUGEWATCH_DATA_DIR, and so on.`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(flagsFromEnvironment(cmd.Flags()), cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			started = err == nil
			return err
		},
	}
	root.AddCommand(commands()...)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	fmt.Fprintf(stderr, "gaugewatch: %v\n", err)
	if errors.As(err, new(usage.Error)) || !started {
		fmt.Fprintf(stderr, "See \"%s --help\".\n", cmd.CommandPath())
		return 2
	}
	return 1
}

// flagsFromEnvironment fills each flag that was not given from its GAUGEWATCH_* variable.
func flagsFromEnvironment(flags *pflag.FlagSet) error {
	var errs []error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "GAUGEWATCH_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		if value := os.Getenv(name); value != "" && !flag.Changed {
			if err := flags.Set(flag.Name, value); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", name, err))
			}
		}
	})
	return errors.Join(errs...)
}
