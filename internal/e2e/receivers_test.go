package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"net/mail"
	"net/textproto"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// newMailSink is an SMTP server that keeps each message's subject. Its url is a host and port.
func newMailSink(t *testing.T) *inbox {
	listener, err := net.Listen("tcp", freePort)
	check(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	in := &inbox{url: listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go in.takeMail(textproto.NewConn(conn))
		}
	}()
	return in
}

func (in *inbox) takeMail(conn *textproto.Conn) {
	defer func() { _ = conn.Close() }()
	for reply := "220 sink"; conn.PrintfLine("%s", reply) == nil; {
		line, err := conn.ReadLine()
		switch reply = "250 ok"; {
		case err != nil:
			return
		case line == "QUIT":
			reply = "221 bye"
		case line == "DATA" && conn.PrintfLine("354 go on") == nil:
			message, err := mail.ReadMessage(conn.DotReader())
			if err != nil {
				return
			}
			body, _ := io.ReadAll(message.Body)
			subject, _ := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
			if strings.Contains(string(body), "Resolved") || !strings.Contains(string(body), "Incident: ") {
				subject = "wrong body: " + string(body)
			}
			in.mu.Lock()
			in.lines = append(in.lines, subject)
			in.mu.Unlock()
		}
	}
}

// newJSONInbox keeps what a function makes of each request's JSON.
func newJSONInbox[Body any](t *testing.T, read func(Body) []string) *inbox {
	return newInbox(t, func(_ http.Header, data []byte) []string {
		var body Body
		if err := json.Unmarshal(data, &body); err != nil {
			t.Error(err)
		}
		return read(body)
	})
}

func newEventInbox(t *testing.T) *inbox {
	return newJSONInbox(t, func(e alerts.Event) []string { return []string{string(e.State) + " " + e.Station} })
}

func (in *inbox) matching(pattern string) []string {
	expression := regexp.MustCompile(pattern)
	return slices.DeleteFunc(in.all(), func(line string) bool { return !expression.MatchString(line) })
}

func (in *inbox) awaitMatch(t *testing.T, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		eventually(t, pattern, func() bool { return len(in.matching(pattern)) > 0 })
	}
}

// shippedRoutes is an Alertmanager with deploy/alertmanager.yml, whose receivers are all on loopback.
type shippedRoutes struct {
	t                   *testing.T
	address, config     string
	mail, slack, paging *inbox
	// hook is a webhook beside the e-mail receiver, and so on a route that takes warnings but nothing critical.
	hook *inbox
	kill func()
}

// newShippedRoutes takes more replacements for the file's text, in pairs.
func newShippedRoutes(t *testing.T, replacements ...string) *shippedRoutes {
	installed(t, "prometheus-alertmanager")
	type slackMessage struct {
		Attachments []struct{ Title, Color, Text string }
	}
	type pagerDutyEvent struct {
		Action  string `json:"event_action"`
		Payload struct{ Summary string }
	}
	type notification struct {
		Alerts []struct {
			Status              string
			Labels, Annotations map[string]string
		}
	}
	r := &shippedRoutes{t: t, address: unusedAddress(t), mail: newMailSink(t)}
	r.slack = newJSONInbox(t, func(m slackMessage) []string {
		return []string{fmt.Sprintf("%s (%s) %s", m.Attachments[0].Title, m.Attachments[0].Color, strings.TrimSpace(m.Attachments[0].Text))}
	})
	r.paging = newJSONInbox(t, func(e pagerDutyEvent) []string { return []string{e.Action + " " + e.Payload.Summary} })
	r.hook = newJSONInbox(t, func(n notification) (lines []string) {
		for _, a := range n.Alerts {
			lines = append(lines, fmt.Sprintf("%s %s/%s %s: %s", a.Status, a.Labels["station"], a.Labels["variable"], a.Annotations["ending"], a.Annotations["summary"]))
		}
		return lines
	})
	text := contents(t, deployed(t, "alertmanager.yml"))
	for pair := range slices.Chunk(append(replacements,
		"mail.example.org:587", r.mail.url,
		"smtp_auth_username: gaugewatch", "smtp_require_tls: false",
		"smtp_auth_password_file: /etc/alertmanager/secrets/smtp-password", "pagerduty_url: "+r.paging.url,
		"/etc/alertmanager/secrets/pagerduty-routing-key", writeFile(t, "key", "key"),
		"/etc/alertmanager/secrets/slack-webhook-url", writeFile(t, "slack", r.slack.url),
		"https://heartbeat.example.org/gaugewatch", r.hook.url,
		"    email_configs:", "    webhook_configs: [{url: "+r.hook.url+"}]\n    email_configs:",
	), 2) {
		if !strings.Contains(text, pair[0]) {
			t.Fatalf("the shipped routes lack %q", pair[0])
		}
		text = strings.ReplaceAll(text, pair[0], pair[1])
	}
	r.config = writeFile(t, "alertmanager.yml", text)
	return r
}

func (r *shippedRoutes) start() {
	cmd := exec.Command(installed(r.t, "prometheus-alertmanager"), "--config.file", r.config, "--storage.path", r.t.TempDir(),
		"--web.listen-address", r.address, "--cluster.listen-address=", "--log.level", "warn")
	cmd.Stderr = r.t.Output()
	check(r.t, cmd.Start())
	r.kill = sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	r.t.Cleanup(func() {
		if r.kill(); r.t.Failed() {
			r.t.Log("the receivers got:\n" + strings.Join(r.everything(), "\n"))
		}
	})
	eventually(r.t, "Alertmanager", func() bool {
		response, err := http.Get("http://" + r.address + "/-/ready")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

func (r *shippedRoutes) everything() []string {
	return slices.Concat(r.mail.all(), r.slack.all(), r.paging.all(), r.hook.all())
}

// expectNone fails if any receiver has got a line that matches.
func (r *shippedRoutes) expectNone(pattern string) {
	r.t.Helper()
	if got := (&inbox{lines: r.everything()}).matching(pattern); len(got) > 0 {
		r.t.Fatalf("the receivers got %q", got)
	}
}
