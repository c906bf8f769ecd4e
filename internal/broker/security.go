package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

// Security is what a client presents, or what the embedded server demands. The zero value is nothing.
type Security struct {
	User            string
	Password, Token secret.Source
	// CredsFile holds a user's JWT and seed, and NKeyFile a seed alone. Both are for clients only.
	CredsFile, NKeyFile string
	// TLS is, for the server, its certificate and the authority that clients' certificates must come from.
	TLS secret.TLSFiles
}

// Authenticates reports whether a server with these settings turns away unknown clients.
func (s Security) Authenticates() bool {
	return s.Password.IsSet() || s.Token.IsSet() || s.TLS.CA != ""
}

// IsLoopback reports whether a host to listen on can be reached only locally.
func IsLoopback(host string) bool {
	return host == "" || strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func (s Security) read() (password, token string, settings *tls.Config, err error) {
	password, passwordErr := s.Password.Read()
	token, tokenErr := s.Token.Read()
	settings, err = s.TLS.Load()
	if err = errors.Join(passwordErr, tokenErr, err); err != nil {
		err = fmt.Errorf("cannot read the NATS credentials: %w", err)
	}
	return password, token, settings, err
}

func (s Security) clientOptions() ([]nats.Option, error) {
	password, token, settings, err := s.read()
	if err != nil {
		return nil, err
	}
	options := []nats.Option{nats.UserInfo(s.User, password), nats.Token(token)}
	if settings != nil {
		options = append(options, nats.Secure(settings))
	}
	if s.CredsFile != "" {
		if _, err := os.Stat(s.CredsFile); err != nil {
			return nil, fmt.Errorf("cannot read the NATS credentials: %w", err)
		}
		options = append(options, nats.UserCredentials(s.CredsFile))
	}
	if s.NKeyFile != "" {
		option, err := nats.NkeyOptionFromSeed(s.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot use the NKey seed in %s: %w", s.NKeyFile, err)
		}
		options = append(options, option)
	}
	return options, nil
}

func (s Security) protect(options *server.Options) error {
	password, token, settings, err := s.read()
	if err != nil {
		return err
	}
	options.Username, options.Password, options.Authorization = s.User, password, token
	if settings == nil {
		return nil
	}
	if len(settings.Certificates) == 0 {
		return errors.New("the embedded NATS server can check clients' certificates only if it has its own; pass --nats-cert and --nats-key")
	}
	if settings.RootCAs != nil {
		settings.ClientCAs, settings.ClientAuth = settings.RootCAs, tls.RequireAndVerifyClientCert
	}
	options.TLSConfig, options.TLSTimeout = settings, 10
	return nil
}
