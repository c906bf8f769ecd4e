package accuracy

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

const batchSize = 4096

// A setup is all that the engine is told. It is written as a config file, which may be JSON.
type setup struct {
	Defaults defaults `json:"defaults"`
	Groups   []group  `json:"groups,omitempty"`

	onGrade func(detector.Grade)
}

type defaults struct {
	Budget    string   `json:"false_alert_interval,omitempty"`
	Detectors []string `json:"detectors,omitzero"`
}

type group struct {
	Name     string   `json:"name"`
	Targets  []string `json:"targets"`
	Controls []string `json:"controls"`
	Change   float64  `json:"change"`
	Budget   string   `json:"false_alert_interval"`
}

func (s Settings) withBudget(budget string) setup {
	return setup{Defaults: defaults{budget, s.detectors}}
}

func (s setup) newEngine() (*engine.Engine, error) {
	text, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	settings, err := config.Parse("the suite's config", text)
	if err != nil {
		return nil, err
	}
	options := engine.Options{Workers: 1} // Sites run in parallel instead.
	if s.onGrade != nil {
		options.Grades = engine.FinalGrades
	}
	return engine.New(settings, options)
}

// watch gives the series to a new engine, by time and then by name, and returns its alerts.
func (s setup) watch(all []series) (alertLog, error) {
	pipeline, err := s.newEngine()
	if err != nil {
		return nil, err
	}
	var events []alerts.Event
	take := func(result *engine.Result) {
		events = append(events, result.Events...)
		for _, grade := range result.Grades {
			s.onGrade(grade)
		}
	}
	var batch []engine.Observation
	var end int64
	unread := slices.SortedFunc(slices.Values(all), func(a, b series) int { return strings.Compare(a.name(), b.name()) })
	for {
		for batch = batch[:0]; len(batch) < batchSize; {
			reading, found := popEarliest(unread)
			if !found {
				break
			}
			batch, end = append(batch, engine.Observation{Reading: reading, Stored: reading.Time}), reading.Time.Unix()
		}
		if len(batch) == 0 {
			take(pipeline.Finish())
			return logOf(events, end), nil
		}
		result, err := pipeline.Process(engine.Batch{Seq: pipeline.Seq() + 1, Observations: batch})
		if err != nil {
			return nil, err
		}
		if len(result.Rejections) > 0 {
			r := result.Rejections[0]
			return nil, fmt.Errorf("the engine refused %s/%s at %s: %s", r.Reading.Station, r.Reading.Variable, r.Reading.Time, r.Reason)
		}
		take(result)
	}
}

func popEarliest(unread []series) (detector.Reading, bool) {
	var next *series
	earliest := int64(math.MaxInt64)
	for i := range unread {
		if s := &unread[i]; len(s.times) > 0 && s.times[0] < earliest {
			next, earliest = s, s.times[0]
		}
	}
	if next == nil {
		return detector.Reading{}, false
	}
	reading := detector.Reading{Station: next.station, Variable: next.variable, Time: time.Unix(earliest, 0).UTC(), Value: next.values[0]}
	next.times, next.values = next.times[1:], next.values[1:]
	return reading, true
}
