// Package replay runs the engine over past readings, without a server.
package replay

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// batchSize is large enough to keep the cores busy, and small enough to stay in cache.
const batchSize = 8192

// Options say how to replay, and what to write.
type Options struct {
	Config *config.Config
	// Now is the wall clock, at which every reading is taken to have arrived.
	Now time.Time
	// Alerts receives an event a line, and Flags a CSV row for each accepted reading. Either may be nil.
	Alerts, Flags io.Writer
	// Report, if set, receives an HTML page at the end.
	Report io.Writer
}

// Readings visits readings in time order, and stops at the visitor's first error.
type Readings func(visit func(ingest.Observation) error) error

// Run replays the readings.
func Run(ctx context.Context, readings Readings, options Options) (*Summary, error) {
	var wanted engine.Options
	if options.Flags != nil || options.Report != nil {
		wanted.Grades = engine.FinalGrades
	}
	pipeline, err := engine.New(options.Config, wanted)
	if err != nil {
		return nil, err
	}
	r := &run{engine: pipeline, out: newOutput(options), summary: newSummary(pipeline)}
	if options.Report != nil {
		r.history = newHistory()
	}
	err = readings(func(o ingest.Observation) error {
		reading := detector.Reading{Station: o.Station, Variable: o.Variable, Time: o.Time, Value: o.Value, Unit: o.Unit}
		if r.batch = append(r.batch, engine.Observation{Reading: reading, Stored: options.Now}); len(r.batch) < batchSize {
			return nil
		}
		if ctx.Err() != nil {
			return errors.New("interrupted; the outputs are incomplete")
		}
		return r.process()
	})
	if err == nil {
		err = r.process()
	}
	if err == nil {
		err = r.take(pipeline.Finish())
	}
	if err == nil && r.history != nil {
		page := bufio.NewWriter(options.Report)
		err = cmp.Or(r.history.writeReport(page, r.summary), page.Flush())
	}
	return r.summary, cmp.Or(err, r.out.alerts.Flush(), r.out.flags.Flush())
}

type run struct {
	engine  *engine.Engine
	batch   []engine.Observation
	out     *output
	summary *Summary
	history *history // nil unless a report is wanted
}

func (r *run) process() error {
	result, err := r.engine.Process(engine.Batch{Seq: r.engine.Seq() + 1, Observations: r.batch})
	if err != nil {
		return err
	}
	r.batch = r.batch[:0]
	return r.take(result)
}

func (r *run) take(result *engine.Result) error {
	for i := range result.Events {
		r.engine.Config().Annotate(&result.Events[i])
	}
	r.summary.add(result)
	if r.history != nil {
		r.history.add(result)
	}
	return r.out.write(result)
}

type output struct {
	alerts, flags *bufio.Writer
	wantsFlags    bool
	row           []byte
}

func newOutput(options Options) *output {
	buffered := func(w io.Writer) *bufio.Writer { return bufio.NewWriterSize(cmp.Or(w, io.Discard), 1<<16) }
	out := &output{alerts: buffered(options.Alerts), flags: buffered(options.Flags), wantsFlags: options.Flags != nil}
	_, _ = out.flags.WriteString(ingest.CSVHeader + ",flag,outlier_score,tests\n") // Flush reports any error.
	return out
}

func (out *output) write(result *engine.Result) error {
	encoder := json.NewEncoder(out.alerts)
	for i := range result.Events {
		if err := encoder.Encode(&result.Events[i]); err != nil {
			return err
		}
	}
	if !out.wantsFlags {
		return nil
	}
	for i := range result.Grades {
		out.row = appendGrade(out.row[:0], &result.Grades[i])
		if _, err := out.flags.Write(out.row); err != nil {
			return err
		}
	}
	return nil
}

func appendGrade(row []byte, g *detector.Grade) []byte {
	r := &g.Reading
	row = ingest.AppendCSV(row, ingest.Observation{Station: r.Station, Variable: r.Variable, Time: r.Time, Value: r.Value})
	row = append(strconv.AppendInt(append(row, ','), int64(g.Flag), 10), ',')
	if !math.IsNaN(g.OutlierScore) {
		row = strconv.AppendFloat(row, g.OutlierScore, 'g', 7, 64)
	}
	return append(append(append(row, ','), g.Tests.String()...), '\n')
}
