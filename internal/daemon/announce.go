package daemon

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/internal/daemon/health"
)

const (
	// daemonsSubject is where each daemon says that it reads the stream.
	daemonsSubject = "gaugewatch.daemons"
	announceEvery  = time.Second
)

// Name returns the machine's name and the HTTP port, by which people can find this process.
func (h *Host) Name() string {
	host, _ := os.Hostname() // the name is only for people
	_, port, _ := net.SplitHostPort(h.Addr())
	return net.JoinHostPort(host, port)
}

// announce tells the other daemons of this one, and hears of them, until ctx ends.
func (h *Host) announce(ctx context.Context, clustered bool) {
	id, name := rand.Text(), h.Name()
	self := func() health.Announcement {
		a := health.Announcement{ID: id, Name: name, Cluster: clustered}
		if created := h.streams.created.Load(); created != nil {
			a.StreamCreated = *created
		}
		return a
	}
	subscription, err := h.Conn.Subscribe(daemonsSubject, func(message *nats.Msg) { h.others.Hear(message.Data, self()) })
	if err != nil {
		return // the connection is closed
	}
	defer func() { _ = subscription.Unsubscribe() }() // it fails only once the connection is closed
	for {
		select {
		case <-ctx.Done():
		case <-time.After(announceEvery):
		}
		if err := h.Conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) && strings.Contains(err.Error(), daemonsSubject) {
			h.log.Warn("a second daemon on this stream would not be noticed; let the NATS user publish and subscribe to the subject, and restart", "subject", daemonsSubject)
			return
		}
		a := self()
		a.Leaving = ctx.Err() != nil
		if data, err := json.Marshal(a); err == nil && !a.StreamCreated.IsZero() {
			_ = h.Conn.Publish(daemonsSubject, data) // a lost connection shows elsewhere
		}
		if a.Leaving {
			return
		}
	}
}
