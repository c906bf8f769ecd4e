package replay

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/offline/plot"
)

const (
	// reach is how far beyond the bulk of a series, in multiples of the bulk's own extent, an axis will stretch.
	reach = 4
	// markerSlots is how many dots of one kind fit side by side.
	markerSlots = 150
)

// chart plots the trace with its flags, and some incidents. Its notes say what it leaves out.
func (t *trace) chart(title, unit string, cadence time.Duration, incidents []*incident) (chart plot.Chart, notes []string) {
	chart = plot.Chart{Title: title, Unit: unit}
	buckets := withoutMisdated(t.buckets)
	if len(buckets) == 0 {
		return chart, nil
	}
	from, to := buckets[0].low.time(), buckets[len(buckets)-1].high.time()
	if len(buckets) < len(t.buckets) {
		notes = append(notes, fmt.Sprintf("A few readings of %s are dated far from the rest, and are not plotted. With them it runs from %s to %s.",
			title, formatTime(t.buckets[0].low.time()), formatTime(t.buckets[len(t.buckets)-1].high.time())))
	}
	scale := scaleOf(buckets)
	line := plot.Line{Name: "Readings", Thin: true, MaxGap: t.longestStep(cadence)}
	dots := markers{from: from.UnixMicro(), to: to.UnixMicro(), bySlot: map[markerSlot]dot{}}
	for _, b := range buckets {
		pair := []sample{b.low, b.high}
		slices.SortFunc(pair, func(a, b sample) int { return cmp.Compare(a.at, b.at) })
		for _, s := range slices.Compact(pair) {
			line.Times, line.Values = append(line.Times, s.time()), append(line.Values, scale.clip(s.value))
			if scale.clip(s.value) != s.value {
				dots.add(dot{offScale, s, ""})
			}
		}
		if b.flag != 0 {
			dots.add(dot{map[detector.Flag]dotKind{detector.Suspect: suspect, detector.Fail: failed}[b.flag], b.worst, b.tests.String()})
		}
	}
	chart.Lines, chart.Markers = []plot.Line{line}, dots.list(scale)
	for _, in := range incidents {
		chart.Spans = append(chart.Spans, in.span(to))
	}
	return chart, notes
}

func (s sample) time() time.Time { return time.UnixMicro(s.at).UTC() }

// longestStep is the time between plotted neighbours beyond which readings must be missing.
func (t *trace) longestStep(cadence time.Duration) time.Duration {
	micros := 2*math.Ldexp(1, int(t.shift)) + 3*float64(cadence.Microseconds())
	if cadence == 0 || micros*1e3 >= math.MaxInt64 {
		return 0
	}
	return time.Duration(micros * 1e3)
}

// withoutMisdated drops the few buckets that a wrong clock put far from the rest.
func withoutMisdated(buckets []bucket) []bucket {
	few := len(buckets) / 20
	if few == 0 {
		return buckets
	}
	from, to := buckets[few].low.at, buckets[len(buckets)-1-few].low.at
	return slices.DeleteFunc(slices.Clone(buckets), func(b bucket) bool {
		return b.low.at < from-reach*(to-from) || b.low.at > to+reach*(to-from)
	})
}

// A scale is the range of values that a chart shows. Others are drawn at its edge.
type scale struct{ low, high float64 }

func (s scale) clip(value float64) float64 { return max(s.low, min(value, s.high)) }

// scaleOf covers every value within reach of the bulk. Rare extreme values can be the highs of most
// buckets but not their lows, while a cycle shorter than a bucket shows only in the highs. So the
// top of the bulk is a high quantile of the lows or the median of the highs, and likewise its bottom.
func scaleOf(buckets []bucket) scale {
	var lows, highs []float64
	for _, b := range buckets {
		lows, highs = append(lows, b.low.value), append(highs, b.high.value)
	}
	slices.Sort(lows)
	slices.Sort(highs)
	last := len(buckets) - 1
	for _, outer := range []int{10, 100} { // A stream that is mostly dry needs the second try.
		few := min(last/outer+1, last/2)
		bulk := scale{min(highs[few], lows[last/2]), max(lows[last-few], highs[last/2])}
		margin := reach * (bulk.high - bulk.low)
		if margin == 0 {
			continue
		}
		fence, shown := scale{bulk.low - margin, bulk.high + margin}, bulk
		for _, value := range slices.Concat(lows, highs) {
			if fence.clip(value) == value {
				shown = scale{min(shown.low, value), max(shown.high, value)}
			}
		}
		if highs[last]-lows[0] > 2*(shown.high-shown.low) {
			return shown
		}
		break // Showing everything costs little.
	}
	return scale{lows[0], highs[last]}
}

type dotKind int

// The kinds of dot, in the order of drawing.
const (
	suspect dotKind = iota
	failed
	offScale
)

type dot struct {
	kind dotKind
	sample
	tests string
}

type markerSlot struct {
	kind   dotKind
	column int
}

// markers keeps the first dot of each kind in each column of a chart.
type markers struct {
	from, to int64
	bySlot   map[markerSlot]dot
}

func (m markers) add(d dot) {
	slot := markerSlot{d.kind, int(markerSlots * float64(d.at-m.from) / float64(max(1, m.to-m.from)))}
	if _, taken := m.bySlot[slot]; !taken {
		m.bySlot[slot] = d
	}
}

func (m markers) list(s scale) (all []plot.Marker) {
	for _, d := range slices.SortedFunc(maps.Values(m.bySlot), func(a, b dot) int { return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.at, b.at)) }) {
		marker := [...]plot.Marker{
			suspect:  {Name: "Suspect", Color: plot.Orange},
			failed:   {Name: "Failed", Color: plot.Red},
			offScale: {Name: "Off the scale", Color: plot.Purple, Ring: true},
		}[d.kind]
		marker.Time, marker.Value, marker.Tip = d.time(), s.clip(d.value), fmt.Sprintf("%.7g at %s", d.value, formatTime(d.time()))
		if d.tests != "" {
			marker.Tip += ": " + d.tests
		}
		all = append(all, marker)
	}
	return all
}

// span shades an incident from its onset to its end, or to the end of the chart.
func (in *incident) span(chartEnd time.Time) plot.Span {
	span := map[detector.Severity]plot.Span{
		detector.Info:     {Name: "Info", Color: plot.Grey},
		detector.Warning:  {Name: "Warning", Color: plot.Orange},
		detector.Critical: {Name: "Critical", Color: plot.Red},
	}[in.Severity]
	span.From, span.To, span.Tip = in.Onset, cmp.Or(in.ended, chartEnd), in.Summary
	return span
}
