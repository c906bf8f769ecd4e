//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// withDaemon runs work against the daemon with its embedded server, and kills it afterwards.
func (b *bench) withDaemon(ctx context.Context, work func(*process, *client) error) error {
	p, err := b.launch(ctx, "")
	if err != nil {
		return err
	}
	defer p.kill()
	c, err := connect(p.nats)
	if err != nil {
		return err
	}
	defer c.conn.Close()
	return work(p, c)
}

func (b *bench) prepareBacklog(ctx context.Context) error {
	return b.withBroker(ctx, func(_ string, c *client) error {
		if err := b.storeBacklog(ctx, c, 0, b.steps); err != nil {
			return err
		}
		return b.measureBaseline(ctx, c)
	})
}

func (b *bench) drain(ctx context.Context) error {
	if err := b.prepareBacklog(ctx); err != nil {
		return err
	}
	return b.withDaemon(ctx, func(p *process, c *client) error {
		if err := c.awaitProbe(ctx, b.steps); err != nil {
			return err
		}
		took := timing{b.baseline.readings, time.Since(p.ready), p.cpu() - p.start.cpu}
		ratio := took.rate() / b.baseline.rate()
		b.report("Drain rate", fmt.Sprintf("**%.2f** of the baseline: %.0f readings/s, %.1f µs of CPU each with the broker", ratio, took.rate(), took.micros()),
			fmt.Sprintf("A consumer that does nothing: %.0f messages/s", b.baseline.rate()), against("≥ 0.25", ratio >= 0.25))
		b.report("Resident size after that backlog, with the embedded server", fmt.Sprintf("%.0f MB", residentOf(p.cmd.Process.Pid, "RssAnon")/1e6), "", "")
		return p.checkAccepted(ctx, took.readings)
	})
}

const (
	liveRate   = 10_000 // readings a second
	probeEvery = 100    // readings
)

func (b *bench) latency(ctx context.Context) error {
	if err := b.network.writeFolder(b.dataFolder(), b.stations); err != nil {
		return err
	}
	return b.withDaemon(ctx, func(p *process, c *client) error {
		steps := max(1, int(b.liveFor.Seconds()*liveRate)/b.series())
		delays, err := b.play(ctx, c, steps)
		if err != nil {
			return err
		}
		cores := (p.cpu() - p.start.cpu).Seconds() / time.Since(p.ready).Seconds()
		slices.Sort(delays)
		millis := func(quantile float64) float64 { return delays[int(quantile*float64(len(delays)-1))].Seconds() * 1e3 }
		b.report("Publish to alert on NATS at 10,000 readings/s, 99th percentile",
			fmt.Sprintf("**%.1f ms** (median %.1f, worst %.1f, of %d alerts), on %.2f cores", millis(0.99), millis(0.5), millis(1), len(delays), cores),
			"", against("≤ 100 ms", millis(0.99) <= 100))
		return p.checkAccepted(ctx, c.sent)
	})
}

// play sends the network's readings at liveRate with probes among them, and returns
// how long each probe's alert took. The last message is a probe.
func (b *bench) play(ctx context.Context, c *client, steps int) ([]time.Duration, error) {
	type arrival struct {
		probe int
		at    time.Time
	}
	readings := steps * b.series()
	arrivals := make(chan arrival, readings)
	_, err := c.conn.Subscribe("gauge.alerts.>", func(m *nats.Msg) {
		_, suffix, _ := strings.Cut(m.Subject, ".probe-")
		if number, err := strconv.Atoi(suffix); err == nil {
			arrivals <- arrival{number, time.Now()}
		}
	})
	if err != nil {
		return nil, err
	}
	var published []time.Time
	began := time.Now()
	err = b.network.readings(b.stations, 0, steps, func(o ingest.Observation) error {
		if early := time.Until(began.Add(time.Duration(c.sent) * time.Second / liveRate)); early > time.Millisecond/2 {
			time.Sleep(early)
		}
		err := errors.Join(c.send(o), ctx.Err())
		if readings--; err == nil && readings%probeEvery == 0 {
			published = append(published, time.Now())
			err = c.send(probe(len(published) - 1))
		}
		return err
	})
	var delays []time.Duration
	for timeout := time.After(waitLimit / 3); err == nil && len(delays) < len(published); {
		select {
		case a := <-arrivals:
			delays = append(delays, a.at.Sub(published[a.probe]))
		case <-timeout:
			err = fmt.Errorf("only %d of %d probes raised an alert", len(delays), len(published))
		}
	}
	return delays, err
}

// resident has the daemon read from a server outside it, so that its size is its own.
func (b *bench) resident(ctx context.Context) error {
	return b.withBroker(ctx, func(url string, c *client) error {
		if err := b.storeBacklog(ctx, c, 0, b.steps); err != nil {
			return err
		}
		p, err := b.launch(ctx, url)
		if err != nil {
			return err
		}
		defer p.kill()
		drained, pid, peak := make(chan error), p.cmd.Process.Pid, 0.0
		go func() { drained <- c.awaitProbe(ctx, b.steps) }()
		for waiting := true; waiting; peak = max(peak, residentOf(pid, "RssAnon")) {
			select {
			case err = <-drained:
				waiting = false
			case <-time.After(20 * time.Millisecond):
			}
		}
		file, statErr := os.Stat(filepath.Join(b.dataFolder(), "state.db"))
		if err := errors.Join(err, statErr); err != nil {
			return err
		}
		each := peak / 1e3 / float64(b.series())
		b.report("Memory per series: the daemon's peak resident size in a backlog",
			fmt.Sprintf("**%.1f KB** (%.0f MB), without the broker. Also %.0f MB of mapped files, which the kernel can drop; state.db is %.0f MB",
				each, peak/1e6, residentOf(pid, "RssFile")/1e6, float64(file.Size())/1e6), "", against("≤ 48 KB", each <= 48))
		return p.checkAccepted(ctx, c.sent)
	})
}

// restart kills the daemon once the journal has reached its full length, and then stops it cleanly.
//
// The time includes the embedded server's own recovery. The files are in the kernel's cache.
func (b *bench) restart(ctx context.Context) error {
	if err := b.withBroker(ctx, func(_ string, c *client) error { return b.storeBacklog(ctx, c, 0, b.steps) }); err != nil {
		return err
	}
	if err := b.withDaemon(ctx, func(_ *process, c *client) error { return c.awaitProbe(ctx, b.steps) }); err != nil {
		return err
	}
	for _, after := range []string{"`kill -9`", "a clean stop"} {
		err := b.withDaemon(ctx, func(p *process, _ *client) error {
			b.report("Restart to ready after "+after, fmt.Sprintf("**%.2f s** (%.2f s of CPU), with %d messages in the embedded server",
				p.start.wall.Seconds(), p.start.cpu.Seconds(), b.steps*b.series()), "", against("≤ 5 s", p.start.wall <= 5*time.Second))
			if series, err := p.metric(ctx, "gaugewatch_series"); err != nil || int(series) != b.series()+1 {
				return errors.Join(err, fmt.Errorf("the daemon came back with %.0f series", series))
			}
			return p.stop()
		})
		if err != nil {
			return err
		}
	}
	return nil
}
