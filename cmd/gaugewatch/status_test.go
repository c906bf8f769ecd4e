package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/client"
)

func TestStatusKeepsControlCharactersFromTheTerminal(t *testing.T) {
	const name, escaped = "a\x1b[2J\u009b\u202e\tb", `a\u001b[2J\u009b\u202e\u0009b`
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		answer := `{"series": 3, "stale": 1, "not_ready": "NATS is away", "open": {"critical": 1, "info": 2},
			"urgent": [{"id": "9f2c", "severity": "critical", "summary": "at NAME"}]}`
		if request.URL.Path == "/api/v1/groups" {
			answer = `[{"name": "NAME", "change": 0.1, "time_to_detection_seconds": 10800,
				"members": [{"series": "NAME/ph", "role": "control", "weight": -0.25, "in_use": true}]}]`
		}
		fmt.Fprint(w, strings.ReplaceAll(answer, "NAME", escaped))
	}))
	defer server.Close()

	text, asJSON := gaugewatch(t, "status", "--url", server.URL), gaugewatch(t, "status", "--url", server.URL, "--json")
	for _, want := range []string{"NATS is away", "3 (1 silent", "9f2c", "at " + escaped, "and 2 more", "10% in about 3h", "-0.250"} {
		if text.code != 0 || !strings.Contains(text.stdout, want) {
			t.Errorf("got %+v, want %q in it", text, want)
		}
	}
	var overview client.Overview
	if err := json.Unmarshal([]byte(asJSON.stdout), &overview); err != nil || overview.Groups[0].Name != name {
		t.Errorf("got %+v, %v", asJSON, err)
	}
	if all := text.stdout + asJSON.stdout; strings.ContainsAny(all, "\x1b\u009b\u202e\t") {
		t.Errorf("a control character is left in %q", all)
	}
	server.Close()
	if got := gaugewatch(t, "status", "--url", server.URL); got.code != 1 || !strings.Contains(got.stderr, "cannot reach") {
		t.Errorf("without a daemon, got %+v", got)
	}
}
