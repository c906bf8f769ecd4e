package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/alerts/delivery"
	"github.com/gaugewatch/gaugewatch/internal/secret"
)

// An endpointKind is a list of destinations under alerting.
type endpointKind struct {
	key   string // of the list
	name  string // as delivery.Endpoint.Kind
	signs bool   // it takes secret_file or secret_env
}

func endpointKinds() []endpointKind {
	return []endpointKind{
		{key: "alertmanagers", name: "alertmanager"},
		{key: "webhooks", name: "webhook", signs: true},
	}
}

// An Endpoint is an HTTP destination as the config gives it.
type Endpoint struct {
	// Name stands for it in logs, metrics and the outbox, and holds no secret.
	Name string

	kind                                   endpointKind
	url, bearerToken, password, signingKey secret.Source
	username                               string
	unnamed                                bool
	tls                                    secret.TLSFiles
}

// read reads the endpoint's secrets and certificates.
func (e Endpoint) read() (delivery.Endpoint, error) {
	var errs []error
	value := func(source secret.Source) string {
		text, err := source.Read()
		errs = append(errs, err)
		return text
	}
	out := delivery.Endpoint{
		Kind: e.kind.name, Name: e.Name, Unnamed: e.unnamed,
		SigningKey: []byte(value(e.signingKey)), BearerToken: value(e.bearerToken), Username: e.username, Password: value(e.password),
	}
	address := value(e.url)
	var err error
	out.TLS, err = e.tls.Load()
	if err = errors.Join(append(errs, err)...); err == nil {
		out.URL, err = parseURL(address)
	}
	if err == nil && out.TLS != nil && out.URL.Scheme != "https" {
		err = errors.New("it has certificate files, which an http URL would not use; write https")
	}
	return out, err
}

func parseEndpoints(list node, kind endpointKind) (endpoints []Endpoint) {
	if list.Node == nil || list.null() {
		return nil
	}
	var moreKeys []string
	if kind.signs {
		moreKeys = []string{"secret_file", "secret_env"}
	}
	listed := map[string]bool{}
	for _, entry := range list.items() {
		fields := map[string]node{"url": entry}
		if entry.Kind != yaml.ScalarNode {
			fields = entry.fields(append([]string{
				"name", "url", "url_file", "url_env", "bearer_token_file", "bearer_token_env",
				"username", "password_file", "password_env", "ca_file", "cert_file", "key_file",
			}, moreKeys...)...)
		}
		endpoint := parseEndpoint(entry, fields, kind)
		if endpoint.Name != "" && listed[endpoint.Name] {
			entry.failf("%s is listed twice; keep one, or give each a name of its own", endpoint.Name)
		}
		endpoints, listed[endpoint.Name] = append(endpoints, endpoint), true
	}
	return endpoints
}

var (
	endpointName = regexp.MustCompile(`^[\w.-]{1,64}$`)
	variableName = regexp.MustCompile(`^[a-zA-Z_]\w*$`)
)

func parseEndpoint(entry node, fields map[string]node, kind endpointKind) Endpoint {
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
	e := Endpoint{
		kind: kind, url: source("url"), signingKey: source("secret"), bearerToken: source("bearer_token"),
		username: text("username"), password: source("password"),
		tls: secret.TLSFiles{CA: file("ca_file"), Cert: file("cert_file"), Key: file("key_file")},
	}
	name := text("name")
	if name != "" && !endpointName.MatchString(name) {
		fields["name"].expected("at most 64 letters, digits and . _ -")
	}
	switch n, inline := fields["url"]; {
	case inline == e.url.IsSet():
		entry.failf("give one of url, url_file and url_env")
	case inline:
		if address := n.address(); address != nil {
			if e.url = secret.Literal(address.String()); name == "" {
				name, e.unnamed = nameOf(address), true
			}
		}
	case name == "":
		entry.failf("name is missing; logs and metrics need one when the URL is a secret")
	}
	switch {
	case (e.username != "") != e.password.IsSet():
		entry.failf("username goes with password_file or password_env; give both")
	case e.username != "" && e.bearerToken.IsSet():
		entry.failf("a request takes a password or a bearer token; keep one")
	case (e.tls.Cert == "") != (e.tls.Key == ""):
		entry.failf("cert_file goes with key_file; give both")
	}
	if name != "" {
		e.Name = kind.name + ":" + name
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
	address, err := parseURL(text)
	if err != nil {
		n.failf("%v", err)
	}
	return address
}

// parseURL accepts an http or https URL, and does not quote one that it refuses.
func parseURL(text string) (*url.URL, error) {
	address, err := url.Parse(text)
	if err != nil || address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" {
		return nil, errors.New("this is not a valid URL; write it as in http://host:9093, and percent-encode a password")
	}
	return address, nil
}
