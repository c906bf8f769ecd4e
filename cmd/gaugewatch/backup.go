package main

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/client"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Copy what the daemon has learned, and its incidents, to a file",
		Long: `Write a consistent copy of the state file to FILE, which must not exist, and
verify it. A running daemon is asked for it, and goes on meanwhile. For a
stopped one, pass --data-dir. The streams and the config file are not included.`,
		Example: "  gaugewatch backup gaugewatch-$(date +%F).db\n  gaugewatch backup --data-dir /var/lib/gaugewatch before-upgrade.db",
		Args:    cobra.ExactArgs(1),
	}
	var options client.Options
	options.AddFlags(cmd.Flags())
	dataDir := cmd.Flags().String("data-dir", "", "copy from this `folder`; if a daemon is using it, --url must be given too")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		running, err := client.New(options)
		if err != nil {
			return usagef("%w", err)
		}
		contents, err := daemon.BackUp(args[0], *dataDir, func(w io.Writer) error {
			if *dataDir != "" && !cmd.Flags().Changed("url") {
				// The default address is not tried: the daemon there may have another folder.
				return fmt.Errorf("a daemon is using %s; pass its address with --url, as in %s", *dataDir, client.DefaultURL)
			}
			return running.Backup(cmd.Context(), w)
		})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote and verified %s. %s\n", args[0], describeContents(contents))
		return err
	}
	return cmd
}

func describeContents(c daemon.Contents) string {
	text := fmt.Sprintf("Series: %d. Open incidents: %d. Last message: %d", c.Series, c.OpenIncidents, c.Cursor.Sequence)
	if !c.Cursor.Stored.IsZero() {
		text += ", stored at " + c.Cursor.Stored.UTC().Format(time.RFC3339)
	}
	return text + "."
}
