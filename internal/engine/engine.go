// Package engine is the one pipeline behind both replay and the daemon:
// observations in; alerts, grades and rejections out.
//
// It is a deterministic function of the config and the ordered observations,
// whatever the batch size, the number of workers or the restarts. It does no
// I/O and reads no clock. Its entities are stations and groups, each
// independent of every other, and each stored as a snapshot of its own. A
// watershed model is an entity too, which adds readings to the batch that drives it.
//
// A caller that keeps state does this:
//
//	start:  New(the stored config), Restore each snapshot, Recover each journal
//	        record in order, Reconfigure(the present config), commit
//	loop:   Process, Tick, Reconfigure or an operator's change, commit
//	commit: store together Result.Journal, the events, what Snapshots returns and
//	        (after Reconfigure) the config's Bundle; delete the journal records
//	        before JournalStart
//
// The engine takes each commit for granted, so one that fails must be tried
// again as it is, or the engine rebuilt from what was stored.
package engine

import (
	"fmt"
	"runtime"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// An Observation is a reading and the time at which the stream stored it.
type Observation struct {
	detector.Reading
	Stored time.Time
}

// A Batch is a run of observations in the order of their arrival.
type Batch struct {
	// Seq numbers the batch. It is at least 1 and rises from batch to batch,
	// across restarts too: Engine.Seq() + 1 always serves.
	Seq          uint64
	Observations []Observation
}

// An Outcome says what became of one observation.
type Outcome uint8

// The outcomes.
const (
	Accepted  = Outcome(detector.Accepted)
	Duplicate = Outcome(detector.Duplicate)
	Conflict  = Outcome(detector.Conflict) // a duplicate with another value
	Late      = Outcome(detector.Late)
	Rejected  = Late + 1
)

func (o Outcome) String() string {
	return [...]string{"accepted", "duplicate", "conflict", "late", "rejected"}[o]
}

// A Rejection is a reading that could not be used: a Late one, a Rejected one, or a retracted one.
type Rejection struct {
	// Index is the reading's position in the batch; when Retracted, that of the
	// later reading that showed it to be misdated.
	Index   int
	Reading detector.Reading
	// Reason does not name the reading, so equal causes have equal reasons.
	Reason string
	// Retracted marks a reading that was counted as Accepted, perhaps in an earlier batch.
	Retracted bool
}

// A Result is what one batch gave rise to, each list in the order of the
// observations that caused it. The engine reuses it and its lists: they are
// valid until the next Process, Recover or Finish. Their items may be kept.
type Result struct {
	Outcomes   []Outcome         // one for each observation
	Counts     [Rejected + 1]int // by outcome
	Rejections []Rejection
	Events     []alerts.Event
	Grades     []detector.Grade // as Options.Grades asks
	Findings   map[string]int   // by detector
	Changed    []string         // the keys of the entities that were given readings
	Journal    []byte           // with Options.Journal, the record for Recover; empty when no reading needs one
}

// Grades selects the grades that a Result holds.
type Grades uint8

// The selections.
const (
	NoGrades Grades = iota
	// FinalGrades is one grade for every accepted reading. Finish gives the last of them.
	FinalGrades
	// Announcements are flags 3, 4 and 9 as soon as they are known, and final
	// grades that correct an announced one.
	Announcements
)

// Options say what the caller wants of an engine. They never change its alerts.
type Options struct {
	Grades  Grades
	Journal bool // fill Result.Journal
	Workers int  // zero means one for each core
}

// An Engine watches stations and groups. It is not safe for concurrent use.
type Engine struct {
	config    *config.Config
	options   Options
	seq       uint64 // of the latest batch
	recovered uint64 // the latest batch that came from the journal

	stations    []*station // in no order that may reach an output
	stationsBy  map[string]*station
	seriesCount int
	sentinels   []float64 // of the series configured last; the next shares them if it can
	groups      []*group  // in the config's order
	groupsBy    map[string]*group
	memberships map[string][]*group // by station/variable
	models      models

	network network
	shard   *shard               // nil outside a cluster
	windows map[string]schedules // by station: those of the config and those added since

	survey survey
	clocks hostClocks

	// due has, for each station, a time before which none of its series can become stale.
	due     []int64
	waiting waitingStations

	dirty   queue     // the entities that the journal is ahead of, oldest first
	urgent  []*entity // those changed by something that the journal does not hold
	removed []string  // keys whose snapshots are to be deleted

	workers []*worker
	jobs    []job
	journal journalWriter
	reader  journalReader
	result  Result
}

// New returns an engine that has seen nothing.
func New(cfg *config.Config, options Options) (*Engine, error) {
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	e := &Engine{config: cfg, options: options, stationsBy: map[string]*station{}}
	e.result.Findings = map[string]int{}
	for range options.Workers {
		w := &worker{wanted: options.Grades, findings: map[string]int{}}
		w.output.FlaggedOnly = options.Grades != FinalGrades
		e.workers = append(e.workers, w)
	}
	var groups []*group
	for _, settings := range cfg.Groups {
		g, err := newGroup(settings)
		if err != nil {
			return nil, err
		}
		groups = append(groups, g)
	}
	e.setGroups(groups)
	e.setModels(time.Time{})
	e.network.key, e.network.appendState = networkKey, e.network.appendBinary
	e.indexWindows()
	return e, nil
}

// Seq returns the number of the latest batch that the engine's state includes, or 0.
func (e *Engine) Seq() uint64 { return e.seq }

// Process applies a batch. It fails, changing nothing, only if the batch's number does not rise.
func (e *Engine) Process(batch Batch) (*Result, error) {
	if batch.Seq <= e.seq {
		return nil, fmt.Errorf("batch %d cannot follow batch %d", batch.Seq, e.seq)
	}
	e.seq, e.reader = batch.Seq, journalReader{} // recovery is over
	e.begin(len(batch.Observations))
	modelled := len(e.models.all) > 0
	if modelled {
		e.models.observations = append(e.models.observations[:0], batch.Observations...)
	}
	for i := range batch.Observations {
		o := &batch.Observations[i]
		s, reason := e.admit(o)
		if s == nil {
			e.result.Outcomes[i] = Rejected
			e.result.Rejections = append(e.result.Rejections, Rejection{Index: i, Reading: o.Reading, Reason: reason})
			e.countRefused(o, reason)
			continue
		}
		if marks := e.enter(s, o, i); modelled && !marks.misdated {
			e.driveModels(s, o, marks.maintenance)
		}
	}
	if modelled {
		e.run(e.models.observations)
		e.result.hideYielded(len(batch.Observations))
	} else {
		e.run(batch.Observations)
	}
	e.countWorkersDrops()
	return &e.result, nil
}

// enter routes and journals an observation of the present batch.
func (e *Engine) enter(s *series, o *Observation, position int) readingMarks {
	marks := readingMarks{misdated: s.misdated(o)}
	if marks.misdated {
		marks.maintenance = s.inMaintenance(o.Stored)
	} else {
		marks.maintenance = s.maintains(o)
	}
	e.route(e.seq, job{position: position, series: s, readingMarks: marks}, o.Time)
	if e.options.Journal {
		e.result.Journal = e.journal.append(e.result.Journal, e.seq, s, o, marks)
	}
	return marks
}

// Finish returns the final grades that were waiting for later readings, by
// station name. It is for the end of a record: process nothing after it.
func (e *Engine) Finish() *Result {
	e.begin(0)
	w := e.workers[0]
	for _, st := range e.sortedStations() {
		st.detector.Finish(&w.output)
		w.collect(&st.entity, 0, "")
	}
	e.result.Events = append(e.result.Events, w.events...)
	e.result.Grades = append(e.result.Grades, w.grades...)
	e.gather()
	return &e.result
}

// begin empties the result and the workers, and keeps their memory.
func (e *Engine) begin(observations int) {
	r := &e.result
	clear(r.Findings)
	*r = Result{
		Outcomes: append(r.Outcomes[:0], make([]Outcome, observations)...), Rejections: r.Rejections[:0],
		Events: r.Events[:0], Grades: r.Grades[:0], Findings: r.Findings, Changed: r.Changed[:0], Journal: r.Journal[:0],
	}
	e.jobs, e.models.events = e.jobs[:0], e.models.events[:0]
	for _, w := range e.workers {
		w.reset()
	}
}
