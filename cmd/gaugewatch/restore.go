package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/daemon"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore (FILE | --from-stream)",
		Short: "Put back a backup, or rebuild the state from the stream",
		Long: `Verify a backup, and make it the state file of a stopped daemon. The next start
goes on from there, through the readings that the stream has stored since.

With --from-stream, the next start learns afresh from all that the stream holds.
Either way the present state file is kept beside the new one, under a dated name.`,
		Example: "  gaugewatch restore --data-dir /var/lib/gaugewatch gaugewatch-2026-03-01.db\n  gaugewatch restore --from-stream",
		Args:    cobra.MaximumNArgs(1),
	}
	dataDir := cmd.Flags().String("data-dir", defaultDataDir, "the daemon's data `folder`")
	fromStream := cmd.Flags().Bool("from-stream", false, "use no backup, and rebuild from the readings in the stream")
	verifyOnly := cmd.Flags().Bool("verify-only", false, "check the backup, and change nothing")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		switch {
		case *fromStream == (len(args) == 1):
			return usagef("name either a backup, or --from-stream")
		case *fromStream && *verifyOnly:
			return usagef("--verify-only needs a backup, and --from-stream uses none")
		case *dataDir == "":
			return usagef("--data-dir is empty; name a folder")
		case *fromStream:
			return rebuild(*dataDir, cmd.OutOrStdout())
		}
		contents, err := daemon.Examine(args[0])
		if err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Verified %s. %s\n", args[0], describeContents(contents))
		if *verifyOnly {
			return nil
		}
		return restore(args[0], *dataDir, cmd.OutOrStdout())
	}
	return cmd
}

func restore(backup, dataDir string, out io.Writer) error {
	kept, err := daemon.Restore(backup, dataDir)
	if err != nil {
		return err
	}
	if kept != "" {
		fmt.Fprintf(out, keptNotice, kept)
	}
	_, err = fmt.Fprintf(out, "Restored %s. Start the daemon to go on from there.\n", daemon.StatePath(dataDir))
	return err
}

func rebuild(dataDir string, out io.Writer) error {
	kept, err := daemon.Reset(dataDir)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, keptNotice+"Start the daemon to rebuild from the stream.\n", kept)
	return err
}

const keptNotice = "The former state file is kept as %s; delete it when you no longer need it.\n"
