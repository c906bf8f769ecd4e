package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
)

// Alerting says where alerts go besides NATS. A stored config has only ExternalURL and PastAfter.
type Alerting struct {
	// ExternalURL is the status page's address, without a final slash, or empty.
	ExternalURL string
	// PastAfter is how long before it was found an incident must have ended to page nobody.
	PastAfter time.Duration

	// Endpoints are in the order of endpointKinds, and then of the file.
	Endpoints []Endpoint
	// ResendEvery, MinFiring and Heartbeat are for the Alertmanagers.
	ResendEvery, MinFiring time.Duration
	Heartbeat              bool
}

var defaultAlerting = Alerting{PastAfter: day, ResendEvery: 30 * time.Second, MinFiring: 40 * time.Second}

// Check reads the secrets and certificates that the destinations name.
func (a *Alerting) Check() error {
	_, err := a.readEndpoints()
	return err
}

// Delivery returns the settings of delivery, with the secrets and certificates as they are at this moment.
func (c *Config) Delivery() (delivery.Settings, error) {
	a := &c.Alerting
	endpoints, err := a.readEndpoints()
	return delivery.Settings{
		Endpoints: endpoints, ResendEvery: a.ResendEvery, MinFiring: a.MinFiring, Heartbeat: a.Heartbeat, HeartbeatLabels: c.DefaultLabels(),
	}, err
}

func (a *Alerting) readEndpoints() (all []delivery.Endpoint, err error) {
	for _, e := range a.Endpoints {
		endpoint, err := e.read()
		if err != nil {
			return nil, fmt.Errorf("alerting: %s: %w", e.Name, err)
		}
		all = append(all, endpoint)
	}
	return all, nil
}

func (a *Alerting) hasAlertmanager() bool {
	return slices.ContainsFunc(a.Endpoints, func(e Endpoint) bool { return e.kind.name == "alertmanager" })
}

func parseAlerting(section node) Alerting {
	a := defaultAlerting
	keys := []string{"external_url"}
	for _, kind := range endpointKinds() {
		keys = append(keys, kind.key)
	}
	fields := section.fields(append(keys, "heartbeat", "resend_every", "min_firing", "past_after")...)
	if n, ok := fields["external_url"]; ok {
		if address := n.address(); address != nil {
			if address.User != nil || strings.ContainsAny(n.Value, "?#") {
				n.failf("this goes into every alert, so it cannot have a user, a password, a ? or a #; remove them")
			}
			a.ExternalURL = strings.TrimRight(address.String(), "/")
		}
	}
	for key, value := range map[string]*time.Duration{"resend_every": &a.ResendEvery, "min_firing": &a.MinFiring, "past_after": &a.PastAfter} {
		if n, ok := fields[key]; ok {
			if *value = n.duration(); key != "past_after" && *value != 0 && (*value < time.Second || *value > time.Hour) {
				n.expected("a duration from 1s to 1h")
			}
		}
	}
	for _, kind := range endpointKinds() {
		a.Endpoints = append(a.Endpoints, parseEndpoints(fields[kind.key], kind)...)
	}
	if n, ok := fields["heartbeat"]; ok {
		if n.Kind != yaml.ScalarNode || n.Decode(&a.Heartbeat) != nil {
			n.expected("true or false")
		} else if a.Heartbeat && !a.hasAlertmanager() {
			n.failf("the heartbeat goes to Alertmanager; list one under alertmanagers")
		}
	}
	return a
}

// mayHoldSecret reports whether an error must not quote the node's value.
func (n node) mayHoldSecret() bool {
	inList := func(kind endpointKind) bool { return strings.HasPrefix(n.path, "alerting."+kind.key) }
	return n.path == "alerting" || slices.ContainsFunc(endpointKinds(), inList) || strings.Contains(n.Value, "://")
}

func (a *Alerting) describe() []setting {
	settings := []setting{{key: "external_url", shown: "none"}, {key: "past_after", shown: FormatDuration(a.PastAfter)}}
	if a.ExternalURL != "" {
		settings[0].shown = a.ExternalURL
	}
	if a.hasAlertmanager() {
		settings = append(settings,
			setting{key: "resend_every", shown: FormatDuration(a.ResendEvery)},
			setting{key: "min_firing", shown: FormatDuration(a.MinFiring)},
			setting{key: "heartbeat", shown: strconv.FormatBool(a.Heartbeat)})
	}
	settings = append(settings, setting{key: "destination", shown: "nats"})
	for _, e := range a.Endpoints {
		shown := e.Name
		if e.signingKey.IsSet() {
			shown += " (signed)"
		} else if e.kind.signs {
			shown += " (unsigned)"
		}
		settings = append(settings, setting{key: "destination", shown: shown})
	}
	return settings
}
