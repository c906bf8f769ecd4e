package delivery

import (
	"crypto/tls"
	"fmt"
	"net/url"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/alertmanager"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/webhook"
)

// Settings say where alerts go besides the NATS stream, which gets them all.
type Settings struct {
	Endpoints []Endpoint
	// ResendEvery is how often an Alertmanager is told again of a firing alert.
	ResendEvery time.Duration
	// MinFiring is the least time for which an incident fires in Alertmanager, however soon it ends.
	MinFiring time.Duration
	// Heartbeat has the Alertmanagers sent an alert, with HeartbeatLabels, while [Options.Alive] is true.
	Heartbeat       bool
	HeartbeatLabels map[string]string
}

// An Endpoint is a destination that is reached by HTTP. It holds secrets, so do not print it.
type Endpoint struct {
	// Kind is "alertmanager" or "webhook".
	Kind string
	// Name stands for it in logs, metrics and the outbox. It is unique, and holds no secret.
	Name string
	// Unnamed says that the Name is made from the URL, and so changes with it.
	Unnamed bool
	URL     *url.URL
	// The rest is optional. A BearerToken takes the place of a Username and Password.
	BearerToken, Username, Password string
	SigningKey                      []byte
	TLS                             *tls.Config
}

// open returns the endpoint's destination. Each kind is registered here.
func (e Endpoint) open(options destination.Options) (destination.Destination, error) {
	client := destination.NewClient(e.URL, destination.Credentials{BearerToken: e.BearerToken, Username: e.Username, Password: e.Password, TLS: e.TLS})
	switch e.Kind {
	case "alertmanager":
		return alertmanager.New(client, options), nil
	case "webhook":
		return webhook.New(client, e.SigningKey), nil
	}
	return nil, fmt.Errorf("destination %s is of the unknown kind %q", e.Name, e.Kind)
}

// streamDestination is the NATS stream's name in logs, metrics and the outbox.
const streamDestination = "nats"

// names returns the readers of the outbox.
func (s Settings) names() []string {
	names := []string{streamDestination}
	for _, e := range s.Endpoints {
		names = append(names, e.Name)
	}
	return names
}
