package destination

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	requestTimeout = 10 * time.Second
	// longestRetryAfter keeps one mistaken header from silencing a destination for days.
	longestRetryAfter = time.Hour
)

// Credentials say who a client is, and whom it trusts. Each may be left out.
type Credentials struct {
	BearerToken, Username, Password string
	TLS                             *tls.Config
}

// A Client posts JSON to one endpoint, for one goroutine at a time. Its errors never hold more of the URL than the host.
type Client struct {
	URL *url.URL

	credentials Credentials
	http        http.Client
	// date is the server's time in its latest answer, which came at answered.
	date, answered time.Time
}

// NewClient makes no request.
func NewClient(address *url.URL, credentials Credentials) *Client {
	return &Client{URL: address, credentials: credentials, http: http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: credentials.TLS, IdleConnTimeout: 90 * time.Second},
		Timeout:   requestTimeout,
		// A redirect would take the alert and its credentials elsewhere, or turn the POST into a GET.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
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
	if c.credentials.BearerToken != "" {
		request.Header.Set("Authorization", "Bearer "+c.credentials.BearerToken)
	} else if c.credentials.Username != "" {
		request.SetBasicAuth(c.credentials.Username, c.credentials.Password)
	}
	response, err := c.http.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()                                       //nolint:errcheck // Only read.
	_, _ = io.Copy(io.Discard, io.LimitReader(response.Body, 64<<10)) // so that the connection is used again
	if response.StatusCode/100 == 2 {
		if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
			c.date, c.answered = date, time.Now()
		}
		return nil
	}
	return &StatusError{Code: response.StatusCode, RetryAfter: retryAfter(response.Header.Get("Retry-After"), time.Now())}
}

// ServerTime returns a time that the server's clock has reached, and passed by little
// more than a second. Until the server has given its time, it is this host's.
func (c *Client) ServerTime() time.Time {
	if c.date.IsZero() {
		return time.Now()
	}
	return c.date.Add(time.Since(c.answered))
}

// KeepServerTime takes over what another client knows of the same server's clock.
func (c *Client) KeepServerTime(other *Client) { c.date, c.answered = other.date, other.answered }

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
