// Package broker starts the embedded NATS server, and connects to any NATS server.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// DefaultListen is where the embedded server listens unless told otherwise.
const DefaultListen = "127.0.0.1:4222"

// startTimeout allows for JetStream checking a large store after a crash.
const startTimeout = 10 * time.Minute

// Options configure the embedded server.
type Options struct {
	// Listen is host:port, DefaultListen when empty. An empty host means
	// loopback, and port 0 a free port.
	Listen string
	// MQTTListen is the same for MQTT 3.1.1, but there is no listener when it is empty.
	MQTTListen string
	// StoreDir is the folder for JetStream's files.
	StoreDir string
	// SyncAlways syncs each message to disk before it is acknowledged, so that
	// it survives a power cut as well as a killed process. It is much slower.
	SyncAlways bool
	// Security is what clients must present. The caller decides whether the addresses are safe without it.
	Security Security
	// Logger receives the server's warnings and errors. It may be nil.
	Logger *slog.Logger
}

// Server is a running embedded NATS server with JetStream.
type Server struct {
	nats           atomic.Pointer[server.Server] // Restart replaces it
	options        Options
	addr, mqttAddr string
	// indirect says that this process cannot simply dial addr: it may be a
	// wildcard, and the server's certificate need not be for it.
	indirect bool
}

// Start returns once the server accepts connections.
func Start(options Options) (*Server, error) {
	if options.StoreDir == "" {
		return nil, errors.New("the embedded NATS server needs a folder for its streams")
	}
	listen := cmp.Or(options.Listen, DefaultListen)
	host, port, err := splitAddress("NATS", listen)
	if err != nil {
		return nil, err
	}
	if err := checkRoom(options.StoreDir); err != nil {
		return nil, err
	}
	settings := &server.Options{
		ServerName: "gaugewatch",
		Host:       host,
		Port:       port,
		JetStream:  true,
		StoreDir:   options.StoreDir,
		SyncAlways: options.SyncAlways,
		NoSigs:     true,

		JetStreamMaxStore: unlimitedStore,
	}
	if err := options.Security.protect(settings); err != nil {
		return nil, err
	}
	if err := listenForMQTT(settings, options.MQTTListen); err != nil {
		return nil, err
	}
	embedded, err := server.NewServer(settings)
	if err != nil {
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	log := serverLog{orDiscard(options.Logger).With("component", "nats"), make(chan string, 1)}
	embedded.SetLogger(log, false, false)
	embedded.Start()

	s := &Server{options: options, indirect: settings.TLSConfig != nil || !IsLoopback(host)}
	s.nats.Store(embedded)
	for deadline := time.Now().Add(startTimeout); !embedded.ReadyForConnections(50 * time.Millisecond); {
		if len(log.fatal) > 0 || time.Now().After(deadline) {
			break
		}
	}
	cause := "it did not become ready"
	select {
	case cause = <-log.fatal:
	default:
		if addr := embedded.Addr(); addr != nil {
			s.addr, s.mqttAddr = addr.String(), mqttAddress(settings)
			return s, nil
		}
	}
	s.Close()
	if strings.Contains(cause, "MQTT") {
		return nil, fmt.Errorf("cannot listen for MQTT on %s: %s; if the address is taken, pass another with --mqtt-listen", options.MQTTListen, cause)
	}
	return nil, fmt.Errorf("cannot start the embedded NATS server on %s: %s; if the address is taken, pass another with --nats-listen, or use the server there with --nats-url", listen, cause)
}

func splitAddress(protocol, listen string) (host string, port int, err error) {
	host, portText, splitErr := net.SplitHostPort(listen)
	number, portErr := strconv.ParseUint(portText, 10, 16)
	if splitErr != nil || portErr != nil {
		return "", 0, fmt.Errorf("%s listen address %q is not host:port, such as %s", protocol, listen, DefaultListen)
	}
	if port = int(number); port == 0 {
		port = server.RANDOM_PORT
	}
	return cmp.Or(host, "127.0.0.1"), port, nil
}

// URL returns the address for clients.
func (s *Server) URL() string { return "nats://" + s.addr }

// Close stops the server and waits until its files are closed. It may be called again.
func (s *Server) Close() {
	s.nats.Load().Shutdown()
	s.nats.Load().WaitForShutdown()
}

func orDiscard(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return logger
}

// serverLog passes the server's log to slog. The server reports a failed start
// only through Fatalf, so the first such message is kept.
type serverLog struct {
	logger *slog.Logger
	fatal  chan string
}

func (l serverLog) Noticef(format string, v ...any) { l.logger.Debug(fmt.Sprintf(format, v...)) }
func (l serverLog) Warnf(format string, v ...any)   { l.logger.Warn(fmt.Sprintf(format, v...)) }
func (l serverLog) Errorf(format string, v ...any)  { l.logger.Error(fmt.Sprintf(format, v...)) }
func (serverLog) Debugf(string, ...any)             {}
func (serverLog) Tracef(string, ...any)             {}

func (l serverLog) Fatalf(format string, v ...any) {
	l.Errorf(format, v...)
	select {
	case l.fatal <- fmt.Sprintf(format, v...):
	default:
	}
}
