package alertmanager

import (
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
)

// seriesListed keeps an alert about a whole network within what pagers accept.
const seriesListed = 32

// An alert is the API's postableAlert.
type alert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

func newAlert(e *alerts.Event, now, ends time.Time) alert {
	var evidence []string
	for _, f := range e.Evidence {
		evidence = append(evidence, fmt.Sprintf("%s %.4g (threshold %.4g)", f.Detector, f.Statistic, f.Threshold))
	}
	series := strings.Join(e.Series[:min(len(e.Series), seriesListed)], ", ")
	if more := len(e.Series) - seriesListed; more > 0 {
		series += fmt.Sprintf(" and %d more", more)
	}
	// A gauge's clock may be ahead, and an alert that starts after its end is refused.
	starts := e.Onset
	if latest := now.Add(-time.Second); starts.After(latest) {
		starts = latest
	}
	return alert{
		Labels: merge(e.Labels, map[string]string{
			"alertname": name(string(e.Kind)), "id": e.ID, "severity": string(e.Severity), "kind": string(e.Kind),
			"topic": string(e.Topic), "station": e.Station, "variable": e.Variable, "group": e.Group,
		}),
		Annotations: merge(nil, map[string]string{
			"summary": e.Summary, "series": series, "evidence": strings.Join(evidence, "; "), "cause": string(e.Cause),
			"onset": e.Onset.Format(time.RFC3339), "time": e.Time.Format(time.RFC3339), "link": e.Link, "ending": string(ending(e)),
		}),
		StartsAt: starts.UTC(), EndsAt: ends, GeneratorURL: e.Link,
	}
}

// ending says how an incident ended, since Alertmanager calls every end "resolved".
func ending(e *alerts.Event) alerts.Ending {
	switch {
	case e.State != alerts.Resolved:
		return ""
	case e.Ending != "":
		return e.Ending
	case e.Learned: // as an earlier release left it in the outbox
		return alerts.Learned
	}
	return alerts.Recovered
}

// name turns target_control into GaugeTargetControl.
func name(kind string) string {
	text := "Gauge"
	for word := range strings.FieldsFuncSeq(kind, func(r rune) bool { return r == '_' }) {
		text += strings.ToUpper(word[:1]) + word[1:]
	}
	return text
}

// merge adds the configured pairs to gaugewatch's own, and drops empty values.
func merge(configured, own map[string]string) map[string]string {
	all := map[string]string{}
	maps.Copy(all, configured)
	maps.Copy(all, own)
	maps.DeleteFunc(all, func(_, value string) bool { return value == "" })
	return all
}
