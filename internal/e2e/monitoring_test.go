package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

func deployed(t *testing.T, path string) string {
	return filepath.Join(records.ModuleRoot(t), "deploy", path)
}

func contents(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.Command(installed(t, "promtool"), args...)
	cmd.Stdin = strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %q: %v\n%s", args, err, output)
	}
}

func TestRulesPassPromtoolAndHaveRunbookEntries(t *testing.T) {
	t.Parallel()
	rules, tests := deployed(t, "prometheus/rules.yml"), deployed(t, "prometheus/rules_test.yml")
	cases, manual := contents(t, tests), contents(t, deployed(t, "../docs/guides/runbook.md"))
	for _, rule := range regexp.MustCompile(`- alert: (\w+)`).FindAllStringSubmatch(contents(t, rules), -1) {
		if !strings.Contains(cases, "alertname: "+rule[1]+"\n") {
			t.Errorf("no unit test fires %s", rule[1])
		}
		if !strings.Contains(manual, "| `"+rule[1]+"` |") {
			t.Errorf("the runbook lacks %s", rule[1])
		}
	}
	for _, kind := range regexp.MustCompile(`Kind = "(\w+)"`).FindAllStringSubmatch(contents(t, deployed(t, "../detector/types.go")), -1) {
		if !strings.Contains(manual, "\n### `"+kind[1]+"`") {
			t.Errorf("the runbook lacks %s", kind[1])
		}
	}
	promtool(t, "", "check", "rules", "--lint-fatal", rules)
	promtool(t, "", "test", "rules", tests)
	promtool(t, "", "check", "config", deployed(t, "prometheus/prometheus.yml"))
}

func TestComposeStaysOnLoopbackAndMountsWhatExists(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services map[string]struct{ Ports, Volumes []string }
		Volumes  map[string]any
	}
	check(t, yaml.Unmarshal([]byte(contents(t, deployed(t, "compose.yml"))), &compose))
	for _, name := range []string{"gaugewatch", "nats", "prometheus", "alertmanager", "grafana"} {
		service := compose.Services[name]
		if len(service.Ports) != 1 || !strings.HasPrefix(service.Ports[0], "127.0.0.1:") {
			t.Errorf("%s publishes %q, want one port on loopback", name, service.Ports)
		}
		for _, mount := range service.Volumes {
			source, _, _ := strings.Cut(mount, ":")
			if strings.HasPrefix(source, "./") {
				_, err := os.Stat(deployed(t, source))
				check(t, err)
			} else if _, declared := compose.Volumes[source]; !declared {
				t.Errorf("the volume %s is not declared", source)
			}
		}
	}
	launch(t, "check-config", deployed(t, "compose/gaugewatch.yaml")).expectExit(0)
}

// A prometheus is a running server's address.
type prometheus string

func startPrometheus(t *testing.T, target string) prometheus {
	config := writeFile(t, "prometheus.yml", fmt.Sprintf(`
global: {scrape_interval: 1s}
scrape_configs: [{job_name: gaugewatch, static_configs: [{targets: [%q]}]}]`, target))
	address := unusedAddress(t)
	cmd := exec.Command(installed(t, "prometheus"), "--config.file", config, "--storage.tsdb.path", t.TempDir(),
		"--web.listen-address", address, "--log.level", "warn")
	cmd.Stderr = t.Output()
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	eventually(t, "Prometheus", func() bool {
		response, err := http.Get("http://" + address + "/-/ready")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
	return prometheus("http://" + address)
}

// query returns the labels of each result that is a number.
func (p prometheus) query(t *testing.T, expression string) (results []map[string]string) {
	t.Helper()
	status, body := get(t, string(p)+"/api/v1/query?query="+url.QueryEscape(expression))
	if status != http.StatusOK {
		t.Fatalf("%s: %s", expression, body)
	}
	var answer struct {
		Data struct {
			Result []struct {
				Metric map[string]string
				Value  [2]any
			}
		}
	}
	check(t, json.Unmarshal([]byte(body), &answer))
	for _, result := range answer.Data.Result {
		if result.Value[1] != "NaN" {
			results = append(results, result.Metric)
		}
	}
	return results
}

// await returns an expression's results once it has some.
func (p prometheus) await(t *testing.T, expression string) (results []map[string]string) {
	t.Helper()
	eventually(t, "data from "+expression, func() bool {
		results = p.query(t, expression)
		return len(results) > 0
	})
	return results
}

type grafanaDashboard struct {
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct{ Expr, LegendFormat string }
	}
}

// expectData does what Grafana would: it gives each variable its first value, and runs each panel's queries.
func (p prometheus) expectData(t *testing.T, board grafanaDashboard) {
	values := map[string]string{"__rate_interval": "1m", "__range": "1d"}
	substitute := func(text string) string {
		return os.Expand(text, func(name string) string {
			if values[name] == "" {
				t.Fatalf("%s uses the undefined variable %s", text, name)
			}
			return values[name]
		})
	}
	for _, variable := range board.Templating.List {
		if variable.Type != "query" {
			continue
		}
		parts := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`).FindStringSubmatch(variable.Query)
		if parts == nil {
			t.Fatalf("cannot evaluate %s", variable.Query)
		}
		choices := map[string]bool{}
		for _, labels := range p.await(t, substitute(parts[1])) {
			choices[labels[parts[2]]] = true
		}
		values[variable.Name] = slices.Sorted(maps.Keys(choices))[0]
	}
	if len(board.Panels) == 0 {
		t.Fatal("no panels")
	}
	for _, panel := range board.Panels {
		if len(panel.Targets) == 0 {
			t.Errorf("%s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			labels := p.await(t, substitute(target.Expr))[0]
			for _, label := range regexp.MustCompile(`{{(\w+)}}`).FindAllStringSubmatch(target.LegendFormat, -1) {
				if labels[label[1]] == "" {
					t.Errorf("the legend of %s uses %s, which %v lacks", panel.Title, label[1], labels)
				}
			}
		}
	}
}

func TestEveryPanelHasDataFromTheDemo(t *testing.T) {
	t.Parallel()
	installed(t, "prometheus")
	demo := launch(t, "demo", "--http", freePort, "--nats-listen", freePort)
	address := demo.await(`Status page +http://(\S+)\n`)[1]
	server := startPrometheus(t, address)
	demo.await(`(?s)fault +simulated.*firing`)

	files, err := filepath.Glob(deployed(t, "grafana/dashboards/*.json"))
	if err != nil || len(files) != 5 {
		t.Fatalf("want five dashboards, got %q, %v", files, err)
	}
	for _, file := range files {
		var board grafanaDashboard
		check(t, json.Unmarshal([]byte(contents(t, file)), &board))
		server.expectData(t, board)
	}
	// The rules' unit tests make up their input, so they would pass with a misspelled metric.
	rules := contents(t, deployed(t, "prometheus/rules.yml"))
	for _, selector := range regexp.MustCompile(`\b(gaugewatch|process)_\w+({.*?})?`).FindAllString(rules, -1) {
		if !strings.HasPrefix(selector, "gaugewatch_cluster_") { // TestRulesOnARealCluster has those
			server.await(t, selector)
		}
	}
	server.await(t, `gaugewatch_series_expected_low < ignoring (unit) gaugewatch_series_value < ignoring (unit) gaugewatch_series_expected_high`)

	_, scrape := get(t, "http://"+address+"/metrics")
	promtool(t, scrape, "check", "metrics")
}
