package daemon

import (
	"context"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/internal/metrics"
)

// status serves one scrape at a time. The backlog is taken first, so that when
// it is 0 the rest includes everything that was stored.
func (d *Daemon) status(ctx context.Context) metrics.Status {
	status := metrics.Status{Pending: math.NaN(), Outbox: map[string]int{}}
	if !d.Started() {
		return status
	}
	status.Connected = d.Conn.IsConnected()
	if pending, err := d.Pending(ctx); err == nil {
		status.Pending = float64(pending)
	}
	status.EngineStatus, status.Points = d.pipeline.EngineStatus(ctx), d.pipeline.Points
	status.Outbox = d.router.Waiting()
	return status
}

// Pending returns the number of messages stored and not yet committed. It asks
// the stream, since anything remembered could be a stale 0.
func (d *Daemon) Pending(ctx context.Context) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	cursor := d.pipeline.Cursor()
	stream, err := d.DescribeStream(ctx)
	if err != nil {
		return 0, err
	}
	return Backlog(cursor, stream), nil
}

// EngineStatus returns what the engine knows, for one scrape at a time. The engine runs
// ahead of the file, so it waits until that is committed. If ctx ends first,
// as while commits fail, the previous answer stands.
func (p *Pipeline) EngineStatus(ctx context.Context) metrics.EngineStatus {
	known, written := p.processor.describe()
	select {
	case <-written:
		p.lastStatus = known
	case <-ctx.Done():
	}
	return p.lastStatus
}

// describe returns what the engine knows, and a channel that is closed once all of that is committed.
func (p *processor) describe() (metrics.EngineStatus, <-chan struct{}) {
	p.mu.Lock()
	defer p.mu.Unlock()
	stations := p.engine.Stations()
	known := metrics.EngineStatus{Stations: len(stations), Capacity: p.engine.Config().Capacity.Series, Groups: p.engine.Groups(), Open: p.engine.Open()}
	known.Models = p.engine.Models()
	for _, station := range stations {
		known.Series = append(known.Series, p.engine.Series(station)...)
	}
	return known, p.latest.written
}

// Points serves metrics.Status.Points. The engine may have moved on since the
// series were described, so each reading is looked up by its time.
func (p *Pipeline) Points(series []engine.SeriesStatus) []detector.WindowPoint {
	p.processor.mu.Lock()
	defer p.processor.mu.Unlock()
	points := make([]detector.WindowPoint, len(series))
	for i := range series {
		windows := p.processor.engine.SlidingWindows(series[i].Station, series[i].Variable)
		if len(windows) == 0 {
			continue
		}
		for _, point := range windows[0].Points {
			if point.Time.Equal(series[i].Time) {
				points[i] = point
			}
		}
	}
	return points
}
