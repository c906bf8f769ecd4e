package engine

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
)

// fewestForAll is the number of jobs below which waking other cores costs more than it saves.
const fewestForAll = 256

// lookAhead is how many jobs early a worker asks for their memory.
const lookAhead = 10

// A job gives one observation to one entity. The order of the jobs is the order of all output.
type job struct {
	position int // in the batch
	series   *series
	group    *group // nil for the series' own station
	worker   int    // modulo their number; the same for all jobs of an entity
	readingMarks
}

// readingMarks are what the engine decides about a reading before any entity sees it.
// The journal records them, since what they rest on may have changed by the time it is read.
type readingMarks struct {
	maintenance bool
	misdated    bool // its date cannot be believed, so it meets only its limits
}

// closing returns why an incident that the job ends was closed, if it did not recover.
func (j *job) closing() string {
	if j.maintenance {
		return closedForMaintenance
	}
	return ""
}

// route queues an observation for its station and its groups, except those that already include the batch.
func (e *Engine) route(seq uint64, j job, at time.Time) {
	if st := j.series.station; e.touch(&st.entity, seq) {
		e.due[st.index] = math.MinInt64
		if !j.misdated {
			j.series.arrivals.noteRouted(at.UnixMicro(), j.maintenance)
		}
		j.worker = st.index
		e.jobs = append(e.jobs, j)
	}
	for _, g := range j.series.groups {
		if !j.misdated && e.touch(&g.entity, seq) {
			j.group, j.worker = g, g.index+1
			e.jobs = append(e.jobs, j)
		}
	}
}

// touch reports whether an entity is to be given its readings from a batch, and notes that it was.
func (e *Engine) touch(ent *entity, seq uint64) bool {
	if ent.routed == seq {
		return true
	}
	if ent.applied >= seq {
		return false
	}
	ent.routed, ent.applied = seq, seq
	e.result.Changed = append(e.result.Changed, ent.key)
	if !ent.dirty {
		ent.dirtySince = seq
		e.dirty.push(ent)
	}
	return true
}

// run does the queued jobs, and completes the result.
func (e *Engine) run(observations []Observation) {
	workers := e.workers
	if len(e.jobs) < fewestForAll || len(e.result.Changed) == 1 {
		workers = workers[:1]
	}
	if len(workers) == 1 {
		workers[0].work(e.jobs, 0, 1, observations, e.result.Outcomes)
	} else {
		e.runOnAll(observations)
	}
	e.merge(workers)
	e.gather()
}

func (e *Engine) runOnAll(observations []Observation) {
	var running sync.WaitGroup
	for i, w := range e.workers {
		running.Go(func() { w.work(e.jobs, i, len(e.workers), observations, e.result.Outcomes) })
	}
	running.Wait()
}

// inParallel does n independent pieces of work on all the workers, and returns the error of the first that fails.
func (e *Engine) inParallel(n int, do func(w *worker, i int) error) error {
	if n == 1 {
		return do(e.workers[0], 0)
	}
	errs := make([]error, n)
	var next atomic.Int64
	var running sync.WaitGroup
	for _, w := range e.workers[:min(n, len(e.workers))] {
		running.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				errs[i] = do(w, i)
			}
		})
	}
	running.Wait()
	return cmp.Or(errs...)
}

// merge puts the workers' events and grades in the order of the jobs, with the models' events among them.
func (e *Engine) merge(workers []*worker) {
	r, ofModels := &e.result, e.models.events
	for i := range e.jobs {
		w := workers[e.jobs[i].worker%len(workers)]
		if w.merged+1 < len(w.marks) && w.marks[w.merged+1].job == i {
			from, to := w.marks[w.merged], w.marks[w.merged+1]
			r.Events = append(r.Events, w.events[from.events:to.events]...)
			r.Grades = append(r.Grades, w.grades[from.grades:to.grades]...)
			w.merged++
		}
		for ; len(ofModels) > 0 && ofModels[0].job == i; ofModels = ofModels[1:] {
			r.Events = append(r.Events, ofModels[0].event)
		}
	}
}

// gather adds up the workers' counts and rejections.
func (e *Engine) gather() {
	r := &e.result
	for _, w := range e.workers {
		r.Rejections = append(r.Rejections, w.rejections...)
		e.waiting.list, w.waiting = append(e.waiting.list, w.waiting...), w.waiting[:0]
		for name, count := range w.findings {
			r.Findings[name] += count
		}
	}
	// Rejections at one position all come from one station, and so from one worker.
	slices.SortStableFunc(r.Rejections, func(a, b Rejection) int { return cmp.Compare(a.Index, b.Index) })
	for _, outcome := range r.Outcomes {
		r.Counts[outcome]++
	}
}

// A worker does the jobs of some of the entities, and keeps what they give rise to until it is merged.
type worker struct {
	wanted     Grades
	output     detector.Output
	events     []alerts.Event
	grades     []detector.Grade
	rejections []Rejection
	waiting    []*station // those that have begun to wait
	drops      []drop
	findings   map[string]int
	marks      []mark // a zero one, then one for each job that gave an event or a grade
	merged     int    // the latest mark that has been merged
	scratch    []byte // for encoding one entity

	_ cpu.CacheLinePad // keeps the next worker off this one's cache lines
}

// A mark says how long a worker's lists were after a job.
type mark struct{ job, events, grades int }

func (w *worker) reset() {
	w.events, w.grades, w.rejections, w.drops = w.events[:0], w.grades[:0], w.rejections[:0], w.drops[:0]
	w.marks, w.merged = append(w.marks[:0], mark{}), 0
	clear(w.findings)
}

// work does the jobs of worker number mine, out of that many.
func (w *worker) work(jobs []job, mine, of int, observations []Observation, outcomes []Outcome) {
	for i := range jobs {
		j := &jobs[i]
		if j.worker%of != mine {
			continue
		}
		// Each step ahead gives the addresses for the next.
		if far := i + 2*lookAhead; far < len(jobs) && jobs[far].worker%of == mine {
			detector.Prefetch(jobs[far].series)
			detector.Prefetch(&observations[jobs[far].position])
		}
		if near := i + lookAhead; near < len(jobs) && jobs[near].worker%of == mine && jobs[near].worker != jobs[near-1].worker {
			detector.Prefetch(jobs[near].series.station.detector)
		}
		o := &observations[j.position]
		if j.group != nil {
			j.group.detector.Observe(j.series.reading(o, j.maintenance), &w.output)
			// Grading and retracting a reading is for its station alone.
			w.output.Grades, w.output.Retracted = w.output.Grades[:0], w.output.Retracted[:0]
			for k := range w.output.Decisions {
				if d := &w.output.Decisions[k]; d.Topic == detector.TopicGroup {
					d.Unit = cmp.Or(d.Unit, j.group.units[d.Detail])
				}
			}
			w.collect(&j.group.entity, j.position, j.closing())
		} else if outcome := w.observe(j, o); outcome != Accepted {
			// Accepted is there already. Writing it too would have the cores contend for the same cache lines.
			outcomes[j.position] = outcome
		}
		if last := w.marks[len(w.marks)-1]; len(w.events) > last.events || len(w.grades) > last.grades {
			w.marks = append(w.marks, mark{i, len(w.events), len(w.grades)})
		}
	}
}

func (w *worker) observe(j *job, o *Observation) Outcome {
	s, st := j.series, j.series.station
	reading := s.reading(o, j.maintenance)
	outcome := Rejected
	if j.misdated {
		st.detector.CheckLimits(reading, &w.output)
	} else {
		outcome = Outcome(st.detector.Receive(reading, o.Stored, &w.output))
	}
	switch outcome {
	case Rejected:
		w.rejections = append(w.rejections, Rejection{Index: j.position, Reading: o.Reading, Reason: misdatedReason(o)})
	case Late:
		w.rejections = append(w.rejections, Rejection{Index: j.position, Reading: o.Reading, Reason: s.lateReason(o)})
	}
	w.noteArrival(s, o, outcome)
	w.collect(&st.entity, j.position, j.closing())
	w.waiting = st.noteWaiting(w.waiting)
	return outcome
}

// collect takes over what an entity's detector has put out. An incident that it
// ends was closed for the reason given, or recovered if there is none.
func (w *worker) collect(ent *entity, position int, closing string) {
	out := &w.output
	w.events = ent.decide(w.events, out.Decisions, closing)
	for i := range out.Grades {
		if w.wanted.include(&out.Grades[i]) {
			w.grades = append(w.grades, out.Grades[i])
		}
	}
	for _, finding := range out.Findings {
		w.findings[finding.Detector]++
	}
	for _, reading := range out.Retracted {
		w.rejections = append(w.rejections, Rejection{Index: position, Reading: reading, Reason: reasonRetracted, Retracted: true})
	}
	out.Reset()
}

// decide appends the events of an entity's decisions, with closing as for collect.
func (ent *entity) decide(events []alerts.Event, decisions []detector.Decision, closing string) []alerts.Event {
	for i := range decisions {
		var event alerts.Event
		var ok bool
		// Any reading may complete a block in which a group recovers, or be the condition that another was waiting for.
		if d := &decisions[i]; closing == "" || d.Group != "" && !d.Learned || d.Topic == detector.TopicLimits {
			event, ok = ent.incidents.Decide(*d)
		} else {
			event, ok = ent.incidents.Dismiss(*d, closing)
		}
		if ok {
			events = append(events, event)
		}
	}
	return events
}

func (wanted Grades) include(g *detector.Grade) bool {
	switch {
	case wanted != Announcements:
		return wanted == FinalGrades && g.Final
	case g.Final && g.Announced != 0:
		return g.Flag != g.Announced
	}
	return g.Flag == detector.Suspect || g.Flag == detector.Fail || g.Flag == detector.Missing
}
