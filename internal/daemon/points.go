package daemon

import (
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// points serves metrics.Status.Points. The engine may have moved on since the
// series were described, so each reading is looked up by its time.
func (w *watcher) points(series []engine.SeriesStatus) []detector.WindowPoint {
	w.mu.Lock()
	defer w.mu.Unlock()
	points := make([]detector.WindowPoint, len(series))
	for i := range series {
		windows := w.engine.SlidingWindows(series[i].Station, series[i].Variable)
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
