package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A metric or a field shows only when there is something to say, so the scenario
// has one of everything: a group, a watershed model, each kind of destination, a
// limit breach, a missing reading and a rejection. What a later release adds is
// covered once the scenario brings it about. The statistical detectors are off,
// and the group's budget is long, so that a change to detection breaks no promise here.
const scenarioConfig = `
defaults: {stale_after: never, detectors: [], labels: {team: lab}}
series: [{match: "sim works/chlorine", limits: {low: 0.2, high: 4}}, {match: "*/Chlorine"}]
groups: [{name: reach, targets: [basin/discharge], controls: [basin/upstream], false_alert_interval: 200y}]
watersheds: [{series: model/flow, file: basin.model.json, precipitation: basin/precipitation, temperature: basin/temperature}]
alerting:
  past_after: 200y
  external_url: https://gauges.example
  webhooks: [{name: pager, url: "%[1]s/webhook", secret_file: signing.key}]
  alertmanagers: [{name: main, url: "%[1]s"}]
`

// The station's name has a space, to show how names are written in subjects.
const worksToken = "sim%20works"

// A scenario is a single node, with all that it has sent.
type scenario struct {
	*daemon
	js jetstream.JetStream

	mu   sync.Mutex
	sent map[string][]string // the payloads, by subject or by the destination's path
}

func findInScenario(b build, p promises) error {
	s := &scenario{sent: map[string][]string{}}
	destinations := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		if body, err := io.ReadAll(request.Body); err == nil {
			s.receive(request.URL.Path, body)
		}
	}))
	defer destinations.Close()
	err := errors.Join(writeBasin(b), b.write("signing.key", "simulated-signing-key"), b.write("config.yaml", fmt.Sprintf(scenarioConfig, destinations.URL)))
	if err != nil {
		return err
	}
	if _, err := b.output(strings.Fields(fitBasin)...); err != nil {
		return err
	}
	if s.daemon, err = startNode(b, "--config", "config.yaml"); err != nil {
		return err
	}
	defer s.kill()
	conn, err := nats.Connect(s.natsURL)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := conn.Subscribe("gauge.>", func(m *nats.Msg) { s.receive(m.Subject, m.Data) }); err != nil {
		return err
	}
	if s.js, err = jetstream.New(conn); err != nil {
		return err
	}
	for _, step := range []func(build, promises) error{s.sendReadings, s.findMessages, s.findAnswers, s.findMetrics, s.findStreams} {
		if err := step(b, p); err != nil {
			return err
		}
	}
	return nil
}

func (s *scenario) receive(address string, payload []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent[address] = append(s.sent[address], string(payload))
}

func (s *scenario) sendReadings(b build, _ promises) error {
	if _, err := b.output("publish", "basin.csv", "--nats-url", s.natsURL); err != nil {
		return err
	}
	reading := func(hour int, value string) string {
		return fmt.Sprintf(`{"time": %d, "value": %s, "unit": "mg/L"}`, 1_600_000_000+3600*hour, value)
	}
	var quiet []string
	for hour := range 300 {
		quiet = append(quiet, reading(hour, fmt.Sprint(2+float64(hour*hour%17)/1000)))
	}
	for _, payload := range []string{
		"[" + strings.Join(quiet, ",") + "]",
		reading(300, "null"), reading(301, "2"), reading(302, "2.01"),
		reading(303, "9"), reading(304, "9.02"), reading(305, "9.01"),
		reading(-1, "2"), "\xff", strings.Repeat("x", 100_000), // late, not UTF-8, and too long to quote
	} {
		if _, err := s.js.Publish(context.Background(), "gauge.obs."+worksToken+".chlorine", []byte(payload)); err != nil {
			return fmt.Errorf("cannot publish on gauge.obs: %w", err)
		}
	}
	return nil
}

// findMessages waits for what the readings must bring about, at each subject and destination.
func (s *scenario) findMessages(_ build, p promises) error {
	for address, last := range map[string]string{
		"gauge.alerts.critical." + worksToken: "range",
		"gauge.flags." + worksToken:           "9.01",
		"gauge.rejected":                      "xxxx",
		"/webhook":                            "range",
		"/api/v2/alerts":                      "range",
	} {
		var payloads []string
		err := await("a message to "+address, func() (bool, error) {
			s.mu.Lock()
			defer s.mu.Unlock()
			payloads = slices.Clone(s.sent[address])
			return slices.ContainsFunc(payloads, func(payload string) bool { return strings.Contains(payload, last) }), nil
		})
		for _, payload := range payloads {
			err = errors.Join(err, p.addJSON("a message to "+address, payload))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// findAnswers calls each route that answers in JSON.
func (s *scenario) findAnswers(b build, p promises) error {
	text, err := b.output("status", "--json", "--url", s.pageURL)
	if err != nil {
		return err
	}
	if err := p.addJSON("status --json", text); err != nil {
		return err
	}
	const note = `"by": "duty", "comment": "simulated"`
	var id string // the latest that an answer had
	for _, call := range []struct{ method, path, body string }{
		{http.MethodGet, "status", ""},
		{http.MethodGet, "stations", ""},
		{http.MethodGet, "groups", ""},
		{http.MethodGet, "series?windows=true&station=" + worksToken, ""},
		{http.MethodGet, "alerts?severity=critical&station=" + worksToken, ""},
		{http.MethodPost, "alerts/{id}/acknowledge", "{" + note + "}"},
		{http.MethodGet, "alerts/{id}", ""},
		{http.MethodGet, "alerts/unknown", ""},
		{http.MethodPost, "maintenance", `{"station": "spare", "variable": "ph", "start": "2020-01-01T00:00:00Z", "duration": "200y", ` + note + "}"},
		{http.MethodGet, "maintenance", ""},
		{http.MethodDelete, "maintenance/{id}", "{" + note + "}"},
		{http.MethodPost, "observations", `{"station": "spare", "variable": "ph", "value": 7}`},
		{http.MethodPost, "accept", `{"station": "basin", "variable": "algae", ` + note + "}"},
		{http.MethodPost, "retire", `{"station": "sim works", ` + note + "}"},
	} {
		a, err := s.ask(call.method, "/api/v1/"+strings.Replace(call.path, "{id}", id, 1), call.body)
		if err != nil {
			return err
		}
		name := call.method + " /api/v1/" + call.path
		p.add("%s answers %d", name, a.status)
		if err := p.addJSON("the answer to "+name, a.body); err != nil {
			return err
		}
		var first struct{ ID string }
		if json.NewDecoder(strings.NewReader(strings.TrimPrefix(a.body, "["))).Decode(&first) == nil && first.ID != "" {
			id = first.ID
		}
	}
	return nil
}

func (s *scenario) findMetrics(b build, p promises) error {
	clustered, err := startClusterNode(b, s.daemon)
	if err != nil {
		return err
	}
	defer clustered.kill()
	// A node lists stations once it owns the partition.
	if err := clustered.awaitAnswer("/api/v1/stations", "basin"); err != nil {
		return err
	}
	for _, d := range []*daemon{s.daemon, clustered} {
		a, err := d.ask(http.MethodGet, "/metrics", "")
		if err != nil {
			return err
		}
		p.addMetrics(a.body)
	}
	return nil
}

func (s *scenario) findStreams(_ build, p promises) error {
	ctx, cancel := context.WithTimeout(context.Background(), waitLimit)
	defer cancel()
	streams := s.js.ListStreams(ctx)
	for stream := range streams.Info() {
		for _, subject := range stream.Config.Subjects {
			p.add("the stream %s keeps %s", stream.Config.Name, subject)
		}
	}
	return streams.Err()
}
