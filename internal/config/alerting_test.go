package config

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/alerts"
)

func TestLabelsAddUpAndLinksAreEscaped(t *testing.T) {
	c := mustParse(t, `
defaults: {labels: &base {team: ops, site: "007"}}
series:
  - {match: "a*/*", labels: {site: ""}}
  - {match: "*/ph", labels: {team: lab}}
groups: [{name: g/1, targets: [a/x], controls: [b/x], labels: {<<: *base, team: mine}}]
alerting: {external_url: "https://gauges.example.org/water/"}`)
	stored, err := FromBundle(c.Bundle())
	if err != nil || !slices.Equal(stored.Bundle(), c.Bundle()) {
		t.Fatalf("%s came back changed: %v", c.Bundle(), err)
	}
	for link, want := range map[string]alerts.Event{
		"/#/series/a.b%20%3E%26/ph": {Station: "a.b >&", Variable: "ph", Labels: map[string]string{"team": "lab"}},
		"/#/station/a":              {Station: "a", Labels: map[string]string{"team": "ops"}},
		"/#/group/g%2F1":            {Group: "g/1", Labels: map[string]string{"team": "mine", "site": "007"}},
		"/":                         {Labels: map[string]string{"team": "ops", "site": "007"}},
	} {
		for _, c := range []*Config{c, stored} {
			got := want
			got.Labels = nil
			if c.Annotate(&got); !maps.Equal(got.Labels, want.Labels) || got.Link != "https://gauges.example.org/water"+link {
				t.Errorf("%s: got %v and %s", link, got.Labels, got.Link)
			}
		}
	}
}

func TestSecretsStayOutOfTheStoredConfigAndItsDescription(t *testing.T) {
	c := mustParse(t, `
alerting:
  resend_every: &often 1m
  alertmanagers: ["http://me:hush@127.0.0.1:9093"]
  webhooks: [{url: "http://127.0.0.1:1/hush"}, "http://127.0.0.1:1/?token=hush", {name: chat, url_env: CHAT}]
# was http://127.0.0.1:1/hush
defaults: {stale_after: *often}`)
	if text := c.Describe() + string(c.Bundle()); strings.Contains(text, "hush") || !strings.Contains(text, "alertmanager:127.0.0.1:9093") {
		t.Errorf("got %s", text)
	}
	if stored, err := FromBundle(c.Bundle()); err != nil || stored.For("a", "b").StaleAfter != c.Alerting.ResendEvery {
		t.Errorf("%s came back wrong: %v", c.Bundle(), err)
	}
	t.Setenv("CHAT", "")
	if err := c.Alerting.Check(); err == nil || !strings.Contains(err.Error(), "webhook:chat: the environment variable CHAT") {
		t.Errorf("without the variable, got %v", err)
	}
}

func TestAlertingErrorsQuoteNoSecret(t *testing.T) {
	for text, want := range map[string]string{
		`alerting: {webhooks: "h/hush"}`:                                  "expected a list",
		`alerting: {webhooks: ["http://u:hush%zz@h"]}`:                    "not a valid URL",
		`alerting: {alertmanagers: ["h:9093/hush"]}`:                      "not a valid URL",
		`alerting: {webhooks: ["http://h/hush", "http://h/hush"]}`:        "listed twice",
		`alerting: {webhooks: [{url: "http://h", secret: hush}]}`:         "secret_file",
		`alerting: {webhooks: [{url: "http://h", secret_env: "hush+="}]}`: "name of an environment variable",
		`alerting: {webhooks: [{url_file: f}]}`:                           "name is missing",
		`alerting: {webhooks: [{name: n}]}`:                               "give one of url",
		`alerting: {webhooks: [{url: "http://h", username: u}]}`:          "give both",
		`alerting: {external_url: "http://u:hush@h"}`:                     "every alert",
		`alerting: {heartbeat: true}`:                                     "list one",
		`alerting: {resend_every: 2h}`:                                    "1s to 1h",
		`defaults: {labels: {severity: page}}`:                            "sets this label itself",
		`defaults: {labels: {on-call: lab}}`:                              "letters, digits",
	} {
		if _, err := Parse("c.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestDeliveryHasTheSecretsAndCertificatesOfTheFiles(t *testing.T) {
	server := httptest.NewTLSServer(nil) // for its certificate
	defer server.Close()
	ca, token := filepath.Join(t.TempDir(), "ca"), filepath.Join(t.TempDir(), "token")
	if err := errors.Join(
		os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600),
		os.WriteFile(token, []byte("hush\r\n"), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	settings, err := mustParse(t, fmt.Sprintf("alerting: {webhooks: [{url: %q, ca_file: %q, bearer_token_file: %q}]}", server.URL, ca, token)).Delivery()
	if err != nil {
		t.Fatal(err)
	}
	e := settings.Endpoints[0]
	if e.Kind != "webhook" || e.URL.String() != server.URL || e.BearerToken != "hush" {
		t.Errorf("got %+v", e)
	}
	if _, err := server.Certificate().Verify(x509.VerifyOptions{Roots: e.TLS.RootCAs}); err != nil {
		t.Error(err)
	}
}
