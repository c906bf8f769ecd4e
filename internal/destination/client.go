package destination

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

const (
	requestTimeout = 10 * time.Second
	// longestRetryAfter keeps one mistaken header from silencing a destination for days.
	longestRetryAfter = time.Hour
)

// An Endpoint is an HTTP destination as the config gives it.
type Endpoint struct {
	// Name stands for it in logs, metrics and the outbox, and holds no secret.
	Name                                   string
	URL, BearerToken, Password, SigningKey secret.Source
	Username                               string
	TLS                                    secret.TLSFiles
}

// A Client posts JSON to one endpoint. Its errors never hold more of the URL than the host.
type Client struct {
	URL        *url.URL
	SigningKey []byte // empty if there is none

	token, username, password string
	http                      http.Client
}

// ParseURL accepts an http or https URL, and does not quote one that it refuses.
func ParseURL(text string) (*url.URL, error) {
	address, err := url.Parse(text)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return nil, errors.New("this is not a valid URL; write it as in http://host:9093, and percent-encode a password")
	}
	return address, nil
}

// NewClient reads the endpoint's secrets and certificates. It makes no request.
func NewClient(e Endpoint) (*Client, error) {
	var errs []error
	read := func(source secret.Source) string {
		value, err := source.Read()
		errs = append(errs, err)
		return value
	}
	c := &Client{SigningKey: []byte(read(e.SigningKey)), token: read(e.BearerToken), username: e.Username, password: read(e.Password)}
	address := read(e.URL)
	settings, err := e.TLS.Load()
	if err = errors.Join(append(errs, err)...); err == nil {
		c.URL, err = ParseURL(address)
	}
	if err == nil && settings != nil && c.URL.Scheme != "https" {
		err = errors.New("it has certificate files, which an http URL would not use; write https")
	}
	if err != nil {
		return nil, fmt.Errorf("alerting: %s: %w", e.Name, err)
	}
	c.http = http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: settings, IdleConnTimeout: 90 * time.Second},
		Timeout:   requestTimeout,
		// A redirect would take the alert and its credentials elsewhere, or turn the POST into a GET.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return c, nil
}

// Post returns nil for a 2xx answer, and a [*StatusError] for any other.
func (c *Client) Post(ctx context.Context, body []byte, header http.Header) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL.String(), bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	maps.Copy(request.Header, header)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "gaugewatch")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	} else if c.username != "" {
		request.SetBasicAuth(c.username, c.password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()                                       //nolint:errcheck // Only read.
	_, _ = io.Copy(io.Discard, io.LimitReader(response.Body, 64<<10)) // so that the connection is used again
	if response.StatusCode/100 == 2 {
		return nil
	}
	return &StatusError{Code: response.StatusCode, RetryAfter: retryAfter(response.Header.Get("Retry-After"), time.Now())}
}

func withoutURL(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	// net/http quotes an answer that is not HTTP, which may be an echo of the request.
	if strings.Contains(err.Error(), "malformed") {
		return errors.New("the answer was not HTTP; check the URL's scheme and port")
	}
	return err
}

// retryAfter reads seconds or a date (RFC 9110, section 10.2.3).
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 64); err == nil {
		return time.Duration(min(seconds, uint64(longestRetryAfter/time.Second))) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return max(0, min(date.Sub(now), longestRetryAfter))
	}
	return 0
}
