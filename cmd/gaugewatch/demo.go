package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/publish"
	"github.com/gaugewatch/gaugewatch/internal/simulate"
)

const (
	demoHistory = 8 * 7 * 24 * time.Hour
	demoPause   = 125 * time.Millisecond // a simulated day in 12 seconds
	demoBanner  = "Demo: all readings are simulated. The clock starts in the past, and a day passes in about 12 seconds."
	demoClock   = "2006-01-02 15:04"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch a simulated river network, with faults that raise alerts within seconds",
		Long: `Run the daemon in a temporary folder, fed by a simulated river network: four
stations, five variables each, with daily cycles and storms. Eight weeks of
history arrive at once. Then a day passes in about 12 seconds, and faults begin.

Each fault and each live alert is printed. If a default port is busy, a free one is
used. The demo ends at Ctrl-C, or when its clock reaches the present.`,
		Args: cobra.NoArgs,
	}
	f := addDaemonFlags(cmd, "warn")
	seed := cmd.Flags().Uint64("seed", 10, "seed of the simulation")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		for name, address := range map[string]*string{"http": &f.HTTP, "nats-listen": &f.NATSListen} {
			if !cmd.Flags().Changed(name) {
				*address = orFreePort(*address)
			}
		}
		options, err := f.options(cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		// A Logger keeps the lines of the feed and of the alerts apart.
		return unlessStopped(cmd.Context(), runDemo(cmd.Context(), options, *seed, log.New(cmd.OutOrStdout(), "", 0)))
	}
	return cmd
}

// orFreePort returns a loopback address unless it is busy, and then one that asks for any port.
func orFreePort(address string) string {
	if listener, err := net.Listen("tcp", address); err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

func runDemo(ctx context.Context, options daemon.Options, seed uint64, out *log.Logger) (err error) {
	if options.Config, err = config.Parse("demo.yaml", []byte(simulate.Config)); err != nil {
		return err
	}
	if options.DataDir, err = os.MkdirTemp("", "gaugewatch-demo-"); err != nil {
		return fmt.Errorf("cannot create the demo's folder: %w; set TMPDIR to a writable one", err)
	}
	defer func() { _ = os.RemoveAll(options.DataDir) }()
	options.Banner = demoBanner
	d, err := daemon.Start(ctx, options)
	if err != nil {
		return err
	}
	out.Printf("%s\n\n  Status page  %s\n  NATS         %s\n\nPress Ctrl-C to stop.\n\n", demoBanner, d.PageURL(), d.NATSURL())

	parts, ctx := errgroup.WithContext(ctx)
	// The daemon stops after the feed, which would otherwise complain of losing it.
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	parts.Go(func() error { return d.Run(running) })
	parts.Go(func() error {
		defer stop()
		return unlessStopped(ctx, feedDemo(ctx, d, seed, out))
	})
	return parts.Wait()
}

// feedDemo uses the daemon as any other program would, through NATS.
func feedDemo(ctx context.Context, d *daemon.Daemon, seed uint64, out *log.Logger) error {
	conn, err := broker.Connect(d.NATSURL(), broker.ConnectOptions{Name: "gaugewatch demo"})
	if err != nil {
		return err
	}
	defer conn.Close()
	// Readings may not be dated ahead, so a fast clock has to start far behind.
	live := time.Date(time.Now().Year()-2, time.June, 1, 0, 0, 0, 0, time.UTC)
	_, err = conn.Subscribe(delivery.Subjects, func(message *nats.Msg) {
		var e alerts.Event
		if json.Unmarshal(message.Data, &e) == nil && !e.Time.Before(live) {
			out.Printf("%s  %-8s  %s %s: %s", e.Time.Format(demoClock), e.State, e.Severity, e.Kind, e.Summary)
		}
	})
	if err != nil {
		return err
	}
	if err := conn.Flush(); err != nil {
		return err
	}
	publisher, err := publish.Connect(publish.Options{URL: d.NATSURL()})
	if err != nil {
		return err
	}
	defer publisher.Close()

	network := simulate.New(seed, live.Add(-demoHistory), simulate.Faults(live))
	if err := network.Play(ctx, publisher, live, 0, nil); err != nil {
		return err
	}
	for pending := uint64(1); pending > 0; time.Sleep(demoPause) {
		if pending, err = d.Pending(ctx); err != nil {
			return err
		}
	}
	out.Printf("Learned from %d simulated readings with storms but no faults; their alerts are under past incidents. Now live.\n\n", publisher.Stored())
	err = network.Play(ctx, publisher, time.Now(), demoPause, func(at time.Time, fault simulate.Fault) {
		out.Printf("%s  fault     simulated: %s", at.Format(demoClock), fault.Description)
	})
	if err == nil {
		out.Print("The simulated clock has reached the present, so the demo ends.")
	}
	return err
}
