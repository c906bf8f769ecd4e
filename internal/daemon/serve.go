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
)

// ServeFailed gives the error with which the HTTP server has ended.
func (h *Host) ServeFailed() <-chan error { return h.served }

// Serve serves the routes in the background, until Close.
func (h *Host) Serve(routes http.Handler) error {
	security, err := readWebConfig(h.options.WebConfig)
	if err != nil {
		// YAML's errors quote the value that did not fit, which could be a password.
		cause := regexp.MustCompile("(?s)`.*?`").ReplaceAllString(err.Error(), "value")
		return fmt.Errorf("cannot use the web config %s: %s; docs/reference/api.md has an example", h.options.WebConfig, cause)
	}
	if h.scheme = "http"; security.tls {
		h.scheme = "https"
	}
	if address, ok := h.listener.Addr().(*net.TCPAddr); ok && !address.IP.IsLoopback() && !security.login {
		h.log.Warn("whoever can reach the HTTP address can read and silence alerts; require a login with --web-config", "http", address)
	}
	server := &http.Server{
		Handler:           routes,
		ReadHeaderTimeout: 10 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       5 * time.Minute,
		ErrorLog:          slog.NewLogLogger(h.log.Handler(), slog.LevelWarn),
	}
	go func() {
		err := toolkit.Serve(h.listener, server, &toolkit.FlagConfig{WebConfigFile: &h.options.WebConfig}, h.log)
		h.served <- fmt.Errorf("the HTTP server failed: %w", err)
	}()
	h.OnClose(func() error {
		ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
		defer cancel()
		_ = server.Shutdown(ctx) // Close cuts off the clients that are left
		return server.Close()
	})
	return nil
}

// webSecurity says what a web config turns on.
type webSecurity struct{ tls, login bool }

// readWebConfig checks the file now, so that a bad one stops the start and not the server later.
func readWebConfig(path string) (webSecurity, error) {
	if path == "" {
		return webSecurity{}, nil
	}
	if err := toolkit.Validate(path); err != nil {
		return webSecurity{}, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return webSecurity{}, err
	}
	var file toolkit.Config
	if err := yaml.Unmarshal(data, &file); err != nil {
		return webSecurity{}, err
	}
	return webSecurity{
		tls:   file.TLSConfig.IsEnabled(),
		login: len(file.Users) > 0 || file.TLSConfig.ClientAuth == "RequireAndVerifyClientCert",
	}, nil
}
