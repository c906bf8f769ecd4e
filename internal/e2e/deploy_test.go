//go:build unix

package e2e

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/internal/broker"
)

// startLoneNATS returns the URL of a server that no daemon owns.
func startLoneNATS(t *testing.T) string {
	server, err := broker.Start(broker.Options{Listen: freePort, StoreDir: t.TempDir()})
	check(t, err)
	t.Cleanup(server.Close)
	return server.URL()
}

// The tests cannot run systemd or Docker, so this one reads the files.
func TestTheDaemonIsRestartedWhateverEndedIt(t *testing.T) {
	t.Parallel()
	unit := strings.Split(contents(t, deployed(t, "gaugewatch.service")), "\n")
	// Go exits with 2 after a panic, as gaugewatch does after wrong use.
	exempts := slices.ContainsFunc(unit, func(line string) bool { return strings.HasPrefix(line, "RestartPreventExitStatus") })
	if limit := slices.Index(unit, "StartLimitIntervalSec=0"); exempts || !slices.Contains(unit, "Restart=always") || limit < 0 || limit > slices.Index(unit, "[Service]") {
		t.Error("the unit does not restart the daemon always, and without a limit")
	}
	if !strings.Contains(contents(t, deployed(t, "Dockerfile")), "\nSTOPSIGNAL SIGTERM\n") {
		t.Error("the image has no stop signal, so Docker would take SIGHUP for one")
	}
	for file, daemons := range map[string][]string{"compose.yml": {"gaugewatch"}, "compose.cluster.yml": {"node-1", "node-2", "node-3"}} {
		var compose struct{ Services map[string]map[string]any }
		check(t, yaml.Unmarshal([]byte(contents(t, deployed(t, file))), &compose))
		for _, name := range daemons {
			if service := compose.Services[name]; service["restart"] != "always" || service["stop_signal"] != "SIGTERM" {
				t.Errorf("%s in %s would stay down after a reload and a crash or a reboot", name, file)
			}
		}
	}
}

func shippedExpressions(t *testing.T) map[string]string {
	var file struct {
		Groups []struct {
			Rules []struct{ Alert, Expr string }
		}
	}
	check(t, yaml.Unmarshal([]byte(contents(t, deployed(t, "prometheus/rules.yml"))), &file))
	expressions := map[string]string{}
	for _, group := range file.Groups {
		for _, rule := range group.Rules {
			expressions[rule.Alert] = rule.Expr
		}
	}
	return expressions
}

// TestRulesOnARealCluster has promtool run the rules over two hours that repeat what
// happened between two scrapes of a cluster, in which messages are always waiting.
func TestRulesOnARealCluster(t *testing.T) {
	t.Parallel()
	installed(t, "promtool")
	const partitions, capacity = 4, 10
	args := []string{
		"--cluster", "--cluster-partitions", fmt.Sprint(partitions), "--nats-url", startLoneNATS(t),
		"--config", writeFile(t, "gaugewatch.yaml", fmt.Sprintf("{defaults: {stale_after: never}, capacity: {series: %d}}", capacity)),
	}
	nodes := []*daemon{startDaemon(t, args...), startDaemon(t, args...)}
	// All the series are at one station. So one partition is full, and one node has nothing.
	round := func() (scrapes []map[string]float64) {
		for i := range capacity {
			nodes[0].send(fmt.Sprint("gauge.obs.works.v", i), "1")
		}
		settleAll(t, partitions, nodes...)
		for _, d := range nodes {
			scrapes = append(scrapes, d.scrape())
		}
		return scrapes
	}
	awaitSharing(t, partitions, nodes...)
	before, after := round(), round()

	type entry = map[string]any
	var series, quiet []entry
	for node := range nodes {
		if got := after[node]["series_capacity"]; got != capacity*partitions/2 {
			t.Errorf("a node with half of the partitions has a capacity of %v", got)
		}
		after[node]["stream_pending_messages"] = 5
		for key, value := range after[node] {
			name, labels, _ := strings.Cut(strings.TrimSuffix(key, "}"), "{")
			step := 0.0
			if strings.HasSuffix(name, "_total") || strings.HasSuffix(name, "_bucket") {
				step = value - before[node][key]
			}
			series = append(series, entry{
				"series": fmt.Sprintf(`gaugewatch_%s{job="gaugewatch",instance="%d",%s}`, name, node, labels), "values": fmt.Sprintf("%f+%fx120", value, step),
			})
		}
		series = append(series, entry{"series": fmt.Sprintf(`up{job="gaugewatch",instance="%d"}`, node), "values": "1x120"})
	}
	for name, expression := range shippedExpressions(t) {
		if name != "GaugewatchNearCapacity" {
			quiet = append(quiet, entry{"alertname": name, "eval_time": "2h"})
		}
		for _, metric := range regexp.MustCompile(`gaugewatch_(cluster_\w+)`).FindAllStringSubmatch(expression, -1) {
			if _, ok := after[0][metric[1]]; !ok {
				t.Errorf("%s uses %s, which a node lacks", name, metric[0])
			}
		}
	}
	text, err := yaml.Marshal(entry{"rule_files": []string{deployed(t, "prometheus/rules.yml")}, "tests": []entry{{
		"interval": "1m", "input_series": series, "alert_rule_test": quiet,
		"promql_expr_test": []entry{{
			"expr": `count(ALERTS{alertname="GaugewatchNearCapacity", alertstate="firing"})`, "eval_time": "2h", "exp_samples": []entry{{"labels": "{}", "value": 1}},
		}},
	}}})
	check(t, err)
	promtool(t, "", "test", "rules", writeFile(t, "cluster_test.yml", string(text)))
}
