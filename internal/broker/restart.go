package broker

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	// roomToStart is the free space without which the server is not started.
	// JetStream may rewrite a block of 8 MiB while it recovers a stream.
	roomToStart = 8 << 20
	// unlimitedStore leaves the limit to the streams and the disk. By default the
	// server refuses a stream whose limit is above 75% of the space that is free.
	unlimitedStore = 1 << 60
)

// Failure returns why the server no longer stores messages, or nil. After one
// failed write, as on a full disk, JetStream refuses all others until Restart.
func (s *Server) Failure() error {
	current := s.nats.Load()
	for _, problem := range current.Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(problem.Error, "write error") {
			return errors.New(problem.Error)
		}
	}
	if !current.JetStreamEnabled() {
		return errors.New("JetStream has stopped")
	}
	return nil
}

// Restart replaces the server with one on the same addresses and files, unless
// the disk is still full. It may be tried again, but not at the same time as Close.
func (s *Server) Restart() error {
	if err := checkRoom(s.options.StoreDir); err != nil {
		return err
	}
	s.Close()
	options := s.options
	options.Listen, options.MQTTListen = s.addr, s.mqttAddr
	next, err := Start(options)
	if err == nil {
		s.nats.Store(next.nats.Load())
	}
	return err
}

// InProcessConn connects to the present server without a socket.
func (s *Server) InProcessConn() (net.Conn, error) { return s.nats.Load().InProcessConn() }

// checkRoom writes a file, because quotas and limits do not show in a disk's free space.
func checkRoom(folder string) error {
	probe := filepath.Join(folder, "room.tmp")
	defer func() { _ = os.Remove(probe) }()
	err := os.MkdirAll(folder, 0o750)
	if err == nil {
		err = os.WriteFile(probe, make([]byte, roomToStart), 0o600)
	}
	if err != nil {
		return fmt.Errorf("the embedded NATS server needs %d MiB free in %s: %w; make room on that disk", roomToStart>>20, folder, err)
	}
	return nil
}
