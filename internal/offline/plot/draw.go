package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// drawing is a chart as the template needs it.
type drawing struct {
	TimeTicks, ValueTicks []tick
	Paths                 []path
	Dots                  []dot
	Legend                []key
	x, y                  axis
}

type path struct {
	Kind      string
	Color     Color
	Data, Tip string
}

type dot struct {
	Color     Color
	X, Y, Tip string
	Ring      bool
}

type key struct {
	Name, Kind string
	Color      Color
}

// plottable also refuses values so large that the axis's length would overflow.
func plottable(x float64) bool { return math.Abs(x) <= 1e300 }

// draw returns nil for a chart without values.
func draw(chart Chart) (*drawing, error) {
	d := &drawing{x: emptyAxis(), y: emptyAxis()}
	if err := d.fit(chart); err != nil || d.y.low > d.y.high {
		return nil, err
	}
	if d.x.high-d.x.low < 1 {
		d.x = axis{d.x.low - 1, d.x.high + 1}
	}
	d.ValueTicks, d.TimeTicks = d.y.valueTicks(), d.x.timeTicks(cmp.Or(chart.Zone, time.UTC))
	if chart.numberTicks != nil {
		d.x, d.TimeTicks = axis{0, curveSeconds}, chart.numberTicks
	}
	for _, band := range chart.Bands {
		d.add(key{band.Name, "band", band.Color}, d.bandData(band), "")
	}
	for _, span := range chart.Spans {
		kind := "span"
		if span.From.Equal(span.To) {
			kind = "span rule"
		}
		if from, to := max(0, d.x.place(seconds(span.From))), min(side, d.x.place(seconds(span.To))); from <= to {
			d.add(key{span.Name, kind, span.Color}, fmt.Sprintf("M%.1f 0V%dH%.1fV0Z", from, side, to), span.Tip)
		}
	}
	for _, line := range chart.Lines {
		kind := "line"
		if line.Dashed {
			kind += " dashed"
		}
		if line.Thin {
			kind += " thin"
		}
		d.add(key{line.Name, kind, line.Color}, d.lineData(line), "")
	}
	for _, marker := range chart.Markers {
		if plottable(marker.Value) {
			p := d.point(marker.Time, marker.Value)
			d.Dots = append(d.Dots, dot{marker.Color, percent(p.x), percent(p.y), marker.Tip, marker.Ring})
			kind := "marker"
			if marker.Ring {
				kind = "marker ring"
			}
			d.list(key{marker.Name, kind, marker.Color})
		}
	}
	return d, nil
}

// fit stretches the axes over the chart's contents.
func (d *drawing) fit(chart Chart) error {
	lines := slices.Clone(chart.Lines)
	for _, band := range chart.Bands {
		lines = append(lines, Line{Name: band.Name, Times: band.Times, Values: band.Low}, Line{Name: band.Name, Times: band.Times, Values: band.High})
	}
	for _, marker := range chart.Markers {
		lines = append(lines, Line{Times: []time.Time{marker.Time}, Values: []float64{marker.Value}})
	}
	for _, line := range lines {
		if len(line.Times) != len(line.Values) {
			return fmt.Errorf("%q in chart %q has %d times for %d values", line.Name, chart.Title, len(line.Times), len(line.Values))
		}
		for i, value := range line.Values {
			if d.x.cover(seconds(line.Times[i])); plottable(value) {
				d.y.cover(value)
			}
		}
	}
	return nil
}

func (d *drawing) add(k key, data, tip string) {
	d.Paths = append(d.Paths, path{k.Kind, k.Color, data, tip})
	d.list(k)
}

func (d *drawing) list(k key) {
	if k.Name != "" && !slices.Contains(d.Legend, k) {
		d.Legend = append(d.Legend, k)
	}
}

type point struct{ x, y float64 }

func (d *drawing) point(t time.Time, value float64) point {
	return point{d.x.place(seconds(t)), side - d.y.place(value)}
}

// runs returns the unbroken stretches of a line, thinned. A gap narrower than a column cannot be
// seen, and is bridged so that the output stays bounded.
func (d *drawing) runs(line Line) (runs [][]point) {
	var run []point
	broken := false
	for i, value := range line.Values {
		if !plottable(value) {
			broken = true
			continue
		}
		p := d.point(line.Times[i], value)
		broken = broken || i > 0 && line.MaxGap > 0 && line.Times[i].Sub(line.Times[i-1]) > line.MaxGap
		if broken && len(run) > 0 && p.x-run[len(run)-1].x >= 1 {
			runs, run = append(runs, thin(run)), nil
		}
		run, broken = append(run, p), false
	}
	if len(run) > 0 {
		runs = append(runs, thin(run))
	}
	return runs
}

// thin keeps the highest and the lowest point of each column, in their order.
func thin(points []point) (kept []point) {
	for from, to := 0, 0; from < len(points); from = to {
		top, bottom := from, from
		for ; to < len(points) && int(points[to].x) == int(points[from].x); to++ {
			if points[to].y < points[top].y {
				top = to
			}
			if points[to].y > points[bottom].y {
				bottom = to
			}
		}
		if kept = append(kept, points[min(top, bottom)]); top != bottom {
			kept = append(kept, points[max(top, bottom)])
		}
	}
	return kept
}

func appendRun(data []byte, run []point) []byte {
	data = append(data, 'M')
	for _, p := range run {
		data = fmt.Appendf(data, "%.1f %.0f ", p.x, p.y)
	}
	if len(run) == 1 {
		data = append(data, "h1"...) // A lone value would otherwise not show.
	}
	return data
}

func (d *drawing) lineData(line Line) string {
	var data []byte
	for _, run := range d.runs(line) {
		data = appendRun(data, run)
	}
	return string(data)
}

func (d *drawing) bandData(band Band) string {
	low, high := slices.Clone(band.Low), slices.Clone(band.High)
	for i := range low {
		if !plottable(low[i]) || !plottable(high[i]) {
			low[i], high[i] = math.NaN(), math.NaN()
		}
	}
	var data []byte
	lower := d.runs(Line{Times: band.Times, Values: low})
	for i, upper := range d.runs(Line{Times: band.Times, Values: high}) {
		slices.Reverse(lower[i])
		data = append(appendRun(data, append(upper, lower[i]...)), 'Z')
	}
	return string(data)
}
