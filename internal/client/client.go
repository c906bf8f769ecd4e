// Package client calls a running daemon's JSON API, for the commands that operate it.
package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// DefaultURL is where a daemon started without flags answers.
const DefaultURL = "http://127.0.0.1:9477"

// passwordVariable has no flag, since other users can read a command line.
const passwordVariable = "GAUGEWATCH_PASSWORD"

const (
	timeout       = time.Minute
	largestAnswer = 256 << 20
)

// Options say how to reach a daemon.
type Options struct {
	URL, User, PasswordFile, CAFile string
}

// AddFlags binds the options to a command's flags.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.URL, "url", DefaultURL, "address of the daemon's status page")
	flags.StringVar(&o.User, "user", "", "user `name` for basic auth")
	flags.StringVar(&o.PasswordFile, "password-file", "", "`file` that holds the password (default: $"+passwordVariable+")")
	flags.StringVar(&o.CAFile, "ca-file", "", "PEM `file` of the authority that signed the daemon's certificate (default: the system's)")
}

// A Client is safe for concurrent use.
type Client struct {
	base, user, password string
	http                 *http.Client
}

// New checks the options and reads their files. It does not connect.
func New(options Options) (*Client, error) {
	base, err := url.Parse(options.URL)
	switch {
	case err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" || base.RawQuery != "" || base.Fragment != "":
		return nil, errors.New("--url is not a daemon's address; write it as in " + DefaultURL)
	case base.User != nil:
		return nil, errors.New("--url holds credentials; pass --user, and --password-file or $" + passwordVariable)
	case options.PasswordFile != "" && options.User == "":
		return nil, errors.New("--password-file needs --user")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	c := &Client{
		base: strings.TrimSuffix(base.String(), "/"), user: options.User, password: os.Getenv(passwordVariable),
		http: &http.Client{
			Transport: transport, Timeout: timeout,
			// A redirect would turn a POST into a GET, which would then seem to succeed.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	if options.PasswordFile != "" {
		password, err := os.ReadFile(options.PasswordFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read --password-file: %w", err)
		}
		c.password = strings.TrimRight(string(password), "\r\n")
	}
	if options.CAFile != "" {
		pem, err := os.ReadFile(options.CAFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read --ca-file: %w", err)
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file %s holds no certificate; it must be in PEM form", options.CAFile)
		}
	}
	return c, nil
}

// get decodes into answer the JSON at a path, such as /api/v1/alerts?limit=10.
func (c *Client) get(ctx context.Context, path string, answer any) error {
	return c.do(ctx, http.MethodGet, path, nil, answer)
}

// do sends body as JSON and decodes the reply into answer. The body may be nil.
func (c *Client) do(ctx context.Context, method, path string, body, answer any) (err error) {
	var payload []byte
	if body != nil {
		if payload, err = json.Marshal(body); err != nil {
			return err
		}
	}
	response, err := c.send(ctx, c.http, method, path, payload)
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // Only read.
	reply, err := io.ReadAll(io.LimitReader(response.Body, largestAnswer))
	switch {
	case err != nil:
		return fmt.Errorf("cannot read the answer of %s: %w", c.base, err)
	case response.StatusCode/100 != 2:
		return c.refusal(response, reply)
	}
	if err := json.Unmarshal(reply, answer); err != nil {
		return fmt.Errorf("%s does not answer as gaugewatch does: %w; check --url", c.base, err)
	}
	return nil
}

func (c *Client) send(ctx context.Context, by *http.Client, method, path string, payload []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.base+path, bytes.NewReader(payload))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.user != "" {
		request.SetBasicAuth(c.user, c.password)
	}
	response, err := by.Do(request)
	if _, untrusted := errors.AsType[x509.UnknownAuthorityError](err); untrusted {
		return nil, fmt.Errorf("%w; pass its authority's certificate with --ca-file", err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot reach the daemon: %w; check that it is running, or pass its address with --url", err)
	}
	return response, nil
}

func (c *Client) refusal(response *http.Response, reply []byte) error {
	var explained struct{ Error string }
	switch {
	case response.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("%s wants a valid user and password; pass --user, and --password-file or $%s", c.base, passwordVariable)
	case json.Unmarshal(reply, &explained) == nil && explained.Error != "":
		return errors.New(explained.Error)
	}
	return fmt.Errorf("%s answered %s: %.200q; check --url", c.base, response.Status, bytes.TrimSpace(reply))
}
