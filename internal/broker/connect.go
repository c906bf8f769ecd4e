package broker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

// DefaultURL reaches an embedded server that listens on DefaultListen.
const DefaultURL = "nats://" + DefaultListen

// The oldest server that is supported.
const minMajor, minMinor = 2, 10

// ConnectOptions configure a connection.
type ConnectOptions struct {
	// Name labels the connection in the server's monitoring.
	Name string
	// Logger is told of lost and regained connections. It may be nil.
	Logger *slog.Logger
	// Disconnected, unless nil, is told true when the connection is lost, and false when it is regained.
	Disconnected func(bool)
	// NoReconnect closes a lost connection instead, for a caller that dials again itself.
	NoReconnect bool
	Security    Security
	// Embedded, unless nil, is the server at the URL, in this process.
	Embedded *Server
}

// Connect connects to a URL, or to one of several separated by commas, and
// checks the server's version. It fails at once when nothing listens; a
// connection that is lost later is retried for ever.
//
// While disconnected, publishing fails rather than buffers: a buffer sent after
// reconnecting would overtake the messages that were lost with the connection.
func Connect(url string, options ConnectOptions) (*nats.Conn, error) {
	logger := orDiscard(options.Logger)
	disconnected := options.Disconnected
	if disconnected == nil {
		disconnected = func(bool) {}
	}
	access, err := options.access()
	if err != nil {
		return nil, err
	}
	conn, err := nats.Connect(url, append(access,
		nats.Name(cmp.Or(options.Name, "gaugewatch")),
		nats.MaxReconnects(-1),
		func(o *nats.Options) error { o.AllowReconnect = !options.NoReconnect; return nil },
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250*time.Millisecond),
		nats.ReconnectBufSize(-1),
		nats.PingInterval(10*time.Second),
		nats.DisconnectErrHandler(func(conn *nats.Conn, err error) {
			if disconnected(true); !conn.IsClosed() {
				logger.Warn("lost the connection to NATS; reconnecting", "error", err)
			}
		}),
		nats.ReconnectHandler(func(conn *nats.Conn) {
			disconnected(false)
			logger.Info("reconnected to NATS", "address", conn.ConnectedAddr())
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			logger.Warn("NATS reported an error", "error", err)
		}),
	)...)
	if err != nil {
		return nil, connectError{url, err}
	}
	if err := checkVersion(conn.ConnectedServerVersion()); err != nil {
		conn.Close()
		return nil, fmt.Errorf("NATS at %s: %w", Redact(url), err)
	}
	return conn, nil
}

func (o ConnectOptions) access() ([]nats.Option, error) {
	if o.Embedded == nil || !o.Embedded.indirect {
		return o.Security.clientOptions()
	}
	o.Security.TLS = secret.TLSFiles{}
	options, err := o.Security.clientOptions()
	return append(options, nats.InProcessServer(o.Embedded)), err
}

// connectError keeps credentials out of the message: the cause may quote the URL.
type connectError struct {
	url   string
	cause error
}

func (e connectError) Unwrap() error { return e.cause }

func (e connectError) Error() string {
	if _, unparsed := errors.AsType[*url.Error](e.cause); unparsed {
		// The parser quotes pieces of the URL, and a / or a comma cuts a password into such pieces.
		return fmt.Sprintf("cannot connect to NATS at %s: the URL is not valid; percent-encode a password, or pass --nats-password-file", Redact(e.url))
	}
	if errors.Is(e.cause, nats.ErrAuthorization) || strings.Contains(e.cause.Error(), "tls") {
		return fmt.Sprintf("cannot connect to NATS at %s: %s; check the --nats-* flags for credentials and certificates", Redact(e.url), Redact(e.cause.Error()))
	}
	return fmt.Sprintf("cannot connect to NATS at %s: %s; check --nats-url, and that the server (or \"gaugewatch run\") is up",
		Redact(e.url), Redact(e.cause.Error()))
}

// Redact removes the user, password or token from the URLs in a text.
// A password may hold any character, so all up to the last @ of each URL goes.
func Redact(text string) string {
	starts := []int{0}
	for _, at := range regexp.MustCompile(`\b(?:nats|tls|wss?)://`).FindAllStringIndex(text, -1) {
		starts = append(starts, at[0], at[1])
	}
	var redacted strings.Builder
	for i, end := range append(starts[1:], len(text)) {
		part := text[starts[i]:end]
		redacted.WriteString(part[strings.LastIndexByte(part, '@')+1:])
	}
	return redacted.String()
}

func checkVersion(version string) error {
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil {
		return fmt.Errorf("the server gives its version as %q; gaugewatch needs %d.%d or later", version, minMajor, minMinor)
	}
	if major < minMajor || major == minMajor && minor < minMinor {
		return fmt.Errorf("the server's version is %s, and gaugewatch needs %d.%d or later; upgrade it, or use the embedded server", version, minMajor, minMinor)
	}
	return nil
}
