package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"runtime/debug"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gaugewatch/gaugewatch/internal/broker"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

const defaultDataDir = "./gaugewatch-data"

func runCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Watch the readings published to NATS, and raise alerts",
		Long: `Watch the readings published on gauge.obs.<station>, and publish alerts on
gauge.alerts.<severity>.<station>. A new series needs no set-up.

A NATS server with JetStream is built in, unless --nats-url names another. What
was learned is kept in the data folder, and survives a crash. Port 0 picks a
free port, which the log's "ready" line gives. SIGINT or SIGTERM stops cleanly,
and SIGHUP reloads the config.`,
		Example: "  gaugewatch run\n  gaugewatch run --config gaugewatch.yaml --data-dir /var/lib/gaugewatch --nats-url nats://broker:4222",
		Args:    cobra.NoArgs,
	}
	f, flags := addDaemonFlags(cmd, "info"), cmd.Flags()
	flags.StringVar(&f.ConfigPath, "config", "", "config file (default: none, which gives the defaults)")
	flags.StringVar(&f.DataDir, "data-dir", defaultDataDir, "folder for the state file and the embedded server's streams")
	flags.StringVar(&f.NATSURL, "nats-url", "", "use this NATS server instead of the embedded one")
	flags.StringVar(&f.MQTTListen, "mqtt-listen", "", "`address` on which the embedded server takes MQTT, such as 127.0.0.1:1883 (default: none)")
	addNATSSecurityFlags(flags, &f.NATSSecurity)
	flags.BoolVar(&f.allowAnonymous, "nats-allow-anonymous", false, "let the embedded server listen beyond loopback without authentication")
	flags.BoolVar(&f.SyncAlways, "nats-sync-always", false, "make the embedded server sync each message, so that it survives a power cut (much slower)")
	addLimitFlags(flags, &f.Limits)
	var node cluster.Options
	clustered := flags.Bool("cluster", false, "share the work with the other nodes on --nats-url")
	flags.Func("cluster-partitions", "divide the stations into this `number` of partitions, for good (default: as it is, 8 at first)", parseCount(&node.Partitions))
	flags.Func("stream-replicas", "keep this `number` of copies of each stream on a NATS cluster (default: as it is, 1 at first; at least 3 with --cluster)", parseCount(&f.Replicas))
	flags.IntVar(&f.MaxSeriesMetrics, "max-series-metrics", f.MaxSeriesMetrics, "the most series that get metrics of their own")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := completeNATSSecurity(&f.NATSSecurity); err != nil {
			return err
		}
		switch {
		case f.NATSURL == "" && f.NATSSecurity.CredsFile+f.NATSSecurity.NKeyFile != "":
			return usagef("--nats-creds and --nats-nkey are for an outside server; pass --nats-url, or give the embedded one a user or a token")
		case f.NATSURL != "" && (flags.Changed("nats-listen") || f.SyncAlways):
			return usagef("--nats-listen and --nats-sync-always are for the embedded server, which --nats-url replaces; give one or the other")
		case f.NATSURL != "" && f.MQTTListen != "":
			return usagef("--mqtt-listen is for the embedded server, which --nats-url replaces; turn on MQTT in that server's config instead")
		case *clustered && f.NATSURL == "":
			return usagef("--cluster needs NATS servers that all nodes share; pass --nats-url")
		case !*clustered && node.Partitions != 0:
			return usagef("--cluster-partitions is for a cluster; pass --cluster, or leave it out")
		case f.NATSURL == "" && f.Replicas > 1:
			return usagef("--stream-replicas needs a cluster of NATS servers, and the embedded one stands alone; pass --nats-url, or leave it out")
		case node.Partitions > 256 || f.Replicas > 5:
			return usagef("--cluster-partitions is at most 256, and --stream-replicas at most 5")
		case f.MaxSeriesMetrics < 0:
			return usagef("--max-series-metrics cannot be negative")
		case f.DataDir == "":
			return usagef("--data-dir is empty; name a folder")
		}
		var err error
		if node.Options, err = f.options(cmd.ErrOrStderr()); err != nil {
			return err
		}
		return runNode(cmd.Context(), node, *clustered)
	}
	return cmd
}

// runNode sets up the process's signals and memory, and runs a single node or one of a cluster.
func runNode(ctx context.Context, options cluster.Options, clustered bool) (err error) {
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	options.Reload = reload
	if options.Config, err = config.Load(options.ConfigPath); err != nil {
		return err
	}
	if os.Getenv("GOGC") == "" {
		// The heap is mostly long-lived series, and Go's default would let it grow to twice their size.
		debug.SetGCPercent(50)
	}
	if clustered {
		return unlessStopped(ctx, cluster.Run(ctx, options))
	}
	d, err := daemon.Start(ctx, options.Options)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	return d.Run(ctx)
}

// unlessStopped drops the error of work that a signal cut short.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// daemonFlags are those that run and demo share.
type daemonFlags struct {
	daemon.Options
	logLevel, logFormat string
	allowAnonymous      bool
}

func addDaemonFlags(cmd *cobra.Command, logLevel string) *daemonFlags {
	f := &daemonFlags{Options: daemon.Options{Version: version(), MaxSeriesMetrics: metrics.DefaultMaxSeries}}
	cmd.Flags().StringVar(&f.HTTP, "http", daemon.DefaultHTTP, "address of the status page, the API and the metrics")
	cmd.Flags().StringVar(&f.NATSListen, "nats-listen", broker.DefaultListen, "address of the embedded NATS server")
	cmd.Flags().StringVar(&f.WebConfig, "web-config", "", "file that turns on TLS and basic auth for --http, in Prometheus's web config format")
	cmd.Flags().StringVar(&f.logLevel, "log-level", logLevel, "debug, info, warn or error")
	cmd.Flags().StringVar(&f.logFormat, "log-format", "text", "text or json")
	return f
}

func (f *daemonFlags) options(log io.Writer) (daemon.Options, error) {
	options := f.Options
	if _, err := hostOf("--http", f.HTTP); err != nil {
		return options, err
	}
	if err := f.checkListener("--nats-listen", f.NATSListen); err != nil {
		return options, err
	}
	if f.MQTTListen != "" {
		if err := f.checkListener("--mqtt-listen", f.MQTTListen); err != nil {
			return options, err
		}
	}
	var level slog.Level
	if err := level.UnmarshalText([]byte(f.logLevel)); err != nil {
		return options, usagef("--log-level is %q; it must be debug, info, warn or error", f.logLevel)
	}
	switch settings := (&slog.HandlerOptions{Level: level}); f.logFormat {
	case "text":
		options.Logger = slog.New(slog.NewTextHandler(log, settings))
	case "json":
		options.Logger = slog.New(slog.NewJSONHandler(log, settings))
	default:
		return options, usagef("--log-format is %q; it must be text or json", f.logFormat)
	}
	return options, nil
}

// checkListener keeps the embedded server from being opened to the network by accident.
func (f *daemonFlags) checkListener(flag, address string) error {
	host, err := hostOf(flag, address)
	if err == nil && !broker.IsLoopback(host) && !f.NATSSecurity.Authenticates() && !f.allowAnonymous {
		return usagef("%s %s is not a loopback address, so anyone on the network could send readings and read alerts; "+
			"give \"gaugewatch run\" --nats-token-file, --nats-user or --nats-ca, or else --nats-allow-anonymous", flag, address)
	}
	return err
}

func hostOf(flag, address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", usagef("%s is %q; it must be host:port, such as 127.0.0.1:8000", flag, address)
	}
	return host, nil
}
