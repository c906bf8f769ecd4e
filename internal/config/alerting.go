package config

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/internal/destination"
	"github.com/gaugewatch/gaugewatch/internal/secret"
)

// Alerting says where alerts go besides NATS. A stored config has only ExternalURL and PastAfter.
type Alerting struct {
	// ExternalURL is the status page's address, without a final slash, or empty.
	ExternalURL string
	// PastAfter is how long before it was found an incident must have ended to page nobody.
	PastAfter time.Duration

	Alertmanagers, Webhooks []destination.Endpoint
	// ResendEvery, MinFiring and Heartbeat are for the Alertmanagers.
	ResendEvery, MinFiring time.Duration
	Heartbeat              bool
}

var defaultAlerting = Alerting{PastAfter: day, ResendEvery: 30 * time.Second, MinFiring: 40 * time.Second}

// Check reads the secrets and certificates that the destinations name.
func (a *Alerting) Check() error {
	for _, endpoint := range slices.Concat(a.Alertmanagers, a.Webhooks) {
		if _, err := destination.NewClient(endpoint); err != nil {
			return err
		}
	}
	return nil
}

func parseAlerting(section node) Alerting {
	a := defaultAlerting
	fields := section.fields("external_url", "alertmanagers", "webhooks", "heartbeat", "resend_every", "min_firing", "past_after")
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
	a.Alertmanagers = parseEndpoints(fields["alertmanagers"], "alertmanager")
	a.Webhooks = parseEndpoints(fields["webhooks"], "webhook", "secret_file", "secret_env")
	if n, ok := fields["heartbeat"]; ok {
		if n.Decode(&a.Heartbeat) != nil {
			n.expected("true or false")
		} else if a.Heartbeat && len(a.Alertmanagers) == 0 {
			n.failf("the heartbeat goes to Alertmanager; list one under alertmanagers")
		}
	}
	return a
}

func parseEndpoints(list node, kind string, moreKeys ...string) (endpoints []destination.Endpoint) {
	if list.Node == nil || list.null() {
		return nil
	}
	for _, entry := range list.items() {
		fields := map[string]node{"url": entry}
		if entry.Kind != yaml.ScalarNode {
			fields = entry.fields(append([]string{
				"name", "url", "url_file", "url_env", "bearer_token_file", "bearer_token_env",
				"username", "password_file", "password_env", "ca_file", "cert_file", "key_file",
			}, moreKeys...)...)
		}
		endpoint := parseEndpoint(entry, fields, kind)
		if endpoint.Name != "" && slices.ContainsFunc(endpoints, func(other destination.Endpoint) bool { return other.Name == endpoint.Name }) {
			entry.failf("%s is listed twice; keep one, or give each a name of its own", endpoint.Name)
		}
		endpoints = append(endpoints, endpoint)
	}
	return endpoints
}

var (
	endpointName = regexp.MustCompile(`^[\w.-]{1,64}$`)
	variableName = regexp.MustCompile(`^[a-zA-Z_]\w*$`)
)

func parseEndpoint(entry node, fields map[string]node, kind string) destination.Endpoint {
	text := func(key string) (value string) {
		if n, ok := fields[key]; ok {
			value, _ = n.text("text")
		}
		return value
	}
	file := func(key string) string {
		name := text(key)
		if name == "" || filepath.IsAbs(name) {
			return name
		}
		return filepath.Join(filepath.Dir(entry.source.name), name)
	}
	source := func(key string) secret.Source {
		s := secret.Source{File: file(key + "_file"), Env: text(key + "_env")}
		if s.File != "" && s.Env != "" {
			entry.failf("%s_file and %[1]s_env are both given; keep one", key)
		} else if s.Env != "" && !variableName.MatchString(s.Env) {
			fields[key+"_env"].expected("the name of an environment variable, without a $")
		}
		return s
	}
	e := destination.Endpoint{
		URL: source("url"), SigningKey: source("secret"), BearerToken: source("bearer_token"),
		Username: text("username"), Password: source("password"),
		TLS: secret.TLSFiles{CA: file("ca_file"), Cert: file("cert_file"), Key: file("key_file")},
	}
	name := text("name")
	if name != "" && !endpointName.MatchString(name) {
		fields["name"].expected("at most 64 letters, digits and . _ -")
	}
	switch n, inline := fields["url"]; {
	case inline == e.URL.IsSet():
		entry.failf("give one of url, url_file and url_env")
	case inline:
		if address := n.address(); address != nil {
			if e.URL = secret.Literal(address.String()); name == "" {
				name = nameOf(address)
			}
		}
	case name == "":
		entry.failf("name is missing; logs and metrics need one when the URL is a secret")
	}
	switch {
	case (e.Username != "") != e.Password.IsSet():
		entry.failf("username goes with password_file or password_env; give both")
	case e.Username != "" && e.BearerToken.IsSet():
		entry.failf("a request takes a password or a bearer token; keep one")
	case (e.TLS.Cert == "") != (e.TLS.Key == ""):
		entry.failf("cert_file goes with key_file; give both")
	}
	if name != "" {
		e.Name = kind + ":" + name
	}
	return e
}

// nameOf is the host and, in place of a path or query that may hold a token, a
// short digest. It keys the outbox's cursor, so it must never change between releases.
func nameOf(address *url.URL) string {
	if address.RequestURI() == "/" {
		return address.Host
	}
	digest := sha256.Sum256([]byte(address.RequestURI()))
	return fmt.Sprintf("%s/%x", address.Host, digest[:3])
}

func (n node) address() *url.URL {
	text, ok := n.text("a URL")
	if !ok {
		return nil
	}
	address, err := destination.ParseURL(text)
	if err != nil {
		n.failf("%v", err)
	}
	return address
}

// mayHoldSecret reports whether an error must not quote the node's value.
func (n node) mayHoldSecret() bool {
	return n.path == "alerting" || strings.HasPrefix(n.path, "alerting.alertmanagers") || strings.HasPrefix(n.path, "alerting.webhooks") ||
		strings.Contains(n.Value, "://")
}

func (a *Alerting) describe() []setting {
	settings := []setting{{key: "external_url", shown: "none"}, {key: "past_after", shown: FormatDuration(a.PastAfter)}}
	if a.ExternalURL != "" {
		settings[0].shown = a.ExternalURL
	}
	if len(a.Alertmanagers) > 0 {
		settings = append(settings,
			setting{key: "resend_every", shown: FormatDuration(a.ResendEvery)},
			setting{key: "min_firing", shown: FormatDuration(a.MinFiring)},
			setting{key: "heartbeat", shown: strconv.FormatBool(a.Heartbeat)})
	}
	settings = append(settings, setting{key: "destination", shown: "nats"})
	for _, e := range a.Alertmanagers {
		settings = append(settings, setting{key: "destination", shown: e.Name})
	}
	for _, e := range a.Webhooks {
		signed := " (unsigned)"
		if e.SigningKey.IsSet() {
			signed = " (signed)"
		}
		settings = append(settings, setting{key: "destination", shown: e.Name + signed})
	}
	return settings
}
