// Package demo runs a daemon on a simulated river network.
package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/demo/simulate"
	"github.com/gaugewatch/gaugewatch/internal/publish"
)

const (
	history    = 8 * 7 * 24 * time.Hour
	pause      = 125 * time.Millisecond // a simulated day in 12 seconds
	banner     = "Demo: all readings are simulated. The clock starts in the past, and a day passes in about 12 seconds."
	timeLayout = "2006-01-02 15:04"
)

// OrFreePort returns a loopback address unless it is busy, and then one that asks for any port.
func OrFreePort(address string) string {
	if listener, err := net.Listen("tcp", address); err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

// Run runs a daemon in a temporary folder, feeds it simulated readings, and prints each fault and alert to w.
// It ends with ctx, or when the simulated clock reaches the present. It sets the options' Config, DataDir and Banner.
func Run(ctx context.Context, options daemon.Options, seed uint64, w io.Writer) (err error) {
	// A Logger keeps the lines of the feed and of the alerts apart.
	out := log.New(w, "", 0)
	if options.Config, err = config.Parse("demo.yaml", []byte(simulate.Config)); err != nil {
		return err
	}
	if options.DataDir, err = os.MkdirTemp("", "gaugewatch-demo-"); err != nil {
		return fmt.Errorf("cannot create the demo's folder: %w; set TMPDIR to a writable one", err)
	}
	defer func() { _ = os.RemoveAll(options.DataDir) }()
	options.Banner = banner
	d, err := daemon.Start(ctx, options)
	if err != nil {
		return err
	}
	out.Printf("%s\n\n  Status page  %s\n  NATS         %s\n\nPress Ctrl-C to stop.\n\n", banner, d.PageURL(), d.NATSURL())

	parts, ctx := errgroup.WithContext(ctx)
	// The daemon stops after the feed, which would otherwise report a lost connection.
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	parts.Go(func() error { return d.Run(running) })
	parts.Go(func() error {
		defer stop()
		err := feed(ctx, d, seed, out)
		if ctx.Err() != nil { // the publisher has an error of its own for that
			return nil // If the daemon fails as it stops, that is the error to report.
		}
		return err
	})
	return parts.Wait()
}

// feed uses the daemon as any other program would, through NATS.
func feed(ctx context.Context, d *daemon.Daemon, seed uint64, out *log.Logger) error {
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
			out.Printf("%s  %-9s  %s %s: %s", e.Time.Format(timeLayout), cmp.Or(string(e.Ending), string(e.State)), e.Severity, e.Kind, e.Summary)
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

	network := simulate.New(seed, live.Add(-history), simulate.Faults(live))
	if err := network.Play(ctx, publisher, live, 0, nil); err != nil {
		return err
	}
	for pending := uint64(1); pending > 0; time.Sleep(pause) {
		if pending, err = d.Pending(ctx); err != nil {
			return err
		}
	}
	out.Printf("Learned from %d simulated readings with storms but no faults; their alerts are under past incidents. Now live.\n\n", publisher.Stored())
	err = network.Play(ctx, publisher, time.Now(), pause, func(at time.Time, fault simulate.Fault) {
		out.Printf("%s  fault     simulated: %s", at.Format(timeLayout), fault.Description)
	})
	if err == nil {
		out.Print("The simulated clock has reached the present, so the demo ends.")
	}
	return err
}
