package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"regexp"
	"time"

	toolkit "github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/internal/web"
)

func (d *Daemon) routes() http.Handler {
	return web.Handler(web.Options{
		Store:   d.store,
		Control: control{d},
		Append:  d.appendMessage,
		Backup:  d.backUp,
		Metrics: d.metrics.Handler(),
		Ready:   d.ready,
		Inspect: d.inspect,
		Version: d.options.Version,
		Banner:  d.options.Banner,
	})
}

func (d *Daemon) serve(context.Context) error { return d.serveRoutes(d.routes()) }

func (d *Daemon) serveRoutes(routes http.Handler) error {
	guards, err := readWebConfig(d.options.WebConfig)
	if err != nil {
		// YAML's errors quote the value that did not fit, which could be a password.
		cause := regexp.MustCompile("(?s)`.*?`").ReplaceAllString(err.Error(), "value")
		return fmt.Errorf("cannot use the web config %s: %s; docs/reference/api.md has an example", d.options.WebConfig, cause)
	}
	if d.scheme = "http"; guards.tls {
		d.scheme = "https"
	}
	if address, ok := d.listener.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() && !guards.login {
		d.log.Warn("whoever can reach the HTTP address can read and silence alerts; require a login with --web-config", "http", address)
	}
	server := &http.Server{
		Handler:           routes,
		ReadHeaderTimeout: 10 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       5 * time.Minute,
		ErrorLog:          slog.NewLogLogger(d.log.Handler(), slog.LevelWarn),
	}
	go func() {
		d.served <- toolkit.Serve(d.listener, server, &toolkit.FlagConfig{WebConfigFile: &d.options.WebConfig}, d.log)
	}()
	d.undo = append(d.undo, func() error {
		ctx, cancel := context.WithTimeout(context.Background(), stopGrace)
		defer cancel()
		_ = server.Shutdown(ctx) // Close cuts off the clients that are left
		return server.Close()
	})
	return nil
}

// webGuards say what a web config turns on.
type webGuards struct{ tls, login bool }

// readWebConfig checks the file now, so that a bad one stops the start and not the server later.
func readWebConfig(path string) (webGuards, error) {
	if path == "" {
		return webGuards{}, nil
	}
	if err := toolkit.Validate(path); err != nil {
		return webGuards{}, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return webGuards{}, err
	}
	var file toolkit.Config
	if err := yaml.Unmarshal(data, &file); err != nil {
		return webGuards{}, err
	}
	return webGuards{
		tls:   file.TLSConfig.IsEnabled(),
		login: len(file.Users) > 0 || file.TLSConfig.ClientAuth == "RequireAndVerifyClientCert",
	}, nil
}
