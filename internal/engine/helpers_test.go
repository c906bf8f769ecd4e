package engine

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

var start = time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)

const quarter = 15 * time.Minute

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parsed(text string) *config.Config { return must(config.Parse("test.yaml", []byte(text))) }

// live is a reading that is stored as it is taken.
func live(station, variable string, after time.Duration, value float64) Observation {
	at := start.Add(after)
	return Observation{Reading: detector.Reading{Station: station, Variable: variable, Time: at, Value: value}, Stored: at}
}

// A host keeps an engine as the daemon does, with maps in place of the database.
type host struct {
	testing.TB
	*Engine
	budget    int
	bundle    []byte
	snapshots map[string][]byte
	journal   []stored
}

type stored struct {
	seq    uint64
	record []byte
}

func newHost(t testing.TB, configText string, options Options) *host {
	options.Journal = true
	cfg := parsed(configText)
	return &host{TB: t, Engine: must(New(cfg, options)), bundle: cfg.Bundle(), snapshots: map[string][]byte{}}
}

func (h *host) commit() {
	for _, snapshot := range must(h.Snapshots(h.budget)) {
		if h.snapshots[snapshot.Key] = snapshot.Data; snapshot.Data == nil {
			delete(h.snapshots, snapshot.Key)
		}
	}
	for len(h.journal) > 0 && h.journal[0].seq < h.JournalStart() {
		h.journal = h.journal[1:]
	}
}

func (h *host) feed(observations ...Observation) *Result {
	result := must(h.Process(Batch{Seq: h.Seq() + 1, Observations: observations}))
	h.journal = append(h.journal, stored{h.Seq(), slices.Clone(result.Journal)})
	h.commit()
	return result
}

func (h *host) tick(after, receivingAfter time.Duration) []alerts.Event {
	defer h.commit()
	return h.Tick(start.Add(after), start.Add(receivingAfter))
}

func (h *host) reconfigure(text string, after time.Duration) []alerts.Event {
	defer h.commit()
	cfg := parsed(text)
	h.bundle = cfg.Bundle()
	return must(h.Reconfigure(cfg, start.Add(after)))
}

// crash replaces the engine with one built from what was committed.
func (h *host) crash() {
	h.Helper()
	h.Engine = must(New(must(config.FromBundle(h.bundle)), h.options))
	for key, data := range h.snapshots {
		if err := h.Restore(Snapshot{Key: key, Data: data}); err != nil {
			h.Fatal(err)
		}
	}
	for _, entry := range h.journal {
		if err := h.Recover(entry.record); err != nil {
			h.Fatal(err)
		}
	}
}

// A transcript is everything that an engine put out, as text, with no trace of the batches.
type transcript struct {
	outcomes                   []Outcome
	events, grades, rejections []string
	findings                   map[string]int
}

func (tr *transcript) addEvents(events []alerts.Event) {
	for _, event := range events {
		tr.events = append(tr.events, string(must(json.Marshal(event))))
	}
}

func (tr *transcript) add(result *Result) {
	tr.addEvents(result.Events)
	for _, g := range result.Grades {
		r := g.Reading
		tr.grades = append(tr.grades, fmt.Sprint(r.Station, r.Variable, r.Time.Unix(), r.Value, g.Flag, g.OutlierScore, g.Tests))
	}
	for _, rejection := range result.Rejections {
		rejection.Index += len(tr.outcomes)
		tr.rejections = append(tr.rejections, fmt.Sprint(rejection))
	}
	for name, count := range result.Findings {
		tr.findings[name] += count
	}
	tr.outcomes = append(tr.outcomes, result.Outcomes...)
}

const networkConfig = `
series:
  - {match: "*/level", limits: {high: 14}}
groups:
  - {name: below, targets: [s0/flow], controls: [s1/flow, s2/flow]}
  - {name: across, targets: [s2/flow], controls: [s3/flow]}
maintenance:
  - {station: s2, variable: flow, start: 2024-03-03T00:00:00Z, duration: 3h}
  - {station: s1, start: 2024-03-04T00:05:00Z, duration: 5m}
capacity: {series: 10}
`

// simulatedNetwork is four stations with faults of many sorts, in their values
// and in their delivery. Later stations compete for the last two places.
func simulatedNetwork(steps int) []Observation {
	random := rand.New(rand.NewPCG(1, 2))
	var all []Observation
	for step := range steps {
		after := time.Duration(step) * quarter
		river := 10 + math.Sin(2*math.Pi*float64(step)/96)
		for i := range 4 + max(0, step-steps/2)/(steps/8) {
			for _, variable := range []string{"flow", "level"} {
				o := live(fmt.Sprint("s", i), variable, after, river+0.05*random.NormFloat64())
				o.Stored, o.Unit = o.Stored.Add(time.Duration(random.IntN(1e9))), "m"
				if i == 0 && step > steps*2/3 && step < steps*5/6 {
					o.Value *= 1.6
				}
				if i == 1 && step > steps*3/4 {
					o.Unit = "ft"
				}
				if i == 3 && step > steps/3 && step < steps/2 {
					continue
				}
				switch random.IntN(300) {
				case 0:
					o.Value += 9
				case 1:
					o.Value = -9999
				case 2:
					all = append(all, o)
				case 3:
					o.Time = o.Time.Add(-100 * time.Minute)
				case 4:
					o.Time = o.Time.AddDate(1, 0, 0)
				case 5:
					all = append(all, o)
					o.Value++
				case 6:
					o.Time, o.Stored = o.Time.AddDate(0, 0, 5), o.Stored.AddDate(0, 0, 5)
				}
				all = append(all, o)
			}
		}
	}
	return all
}
