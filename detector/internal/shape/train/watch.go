package main

import (
	"log"
	"math"

	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/detector/internal/network"
	"github.com/gaugewatch/gaugewatch/detector/internal/shape"
	"github.com/gaugewatch/gaugewatch/detector/internal/test"
)

// A watcher looks for every shape in one series.
type watcher struct {
	signal  expect.Signal
	past    shape.Past
	finders [shape.Shapes]shape.Finder
	maps    shape.Maps
}

func newWatcher() *watcher {
	w := &watcher{maps: new(test.Options).Maps()}
	w.forgetPast()
	return w
}

// forgetPast leaves a watcher as it is after an upgrade from a release that had no shapes.
func (w *watcher) forgetPast() {
	w.past = shape.Past{}
	for i := range w.finders {
		w.finders[i] = shape.Finder{Shape: shape.Shape(i)}
	}
}

func (w *watcher) code(c *codec.Coder) {
	w.signal.Code(c)
	w.past.Code(c)
	for i := range w.finders {
		w.finders[i].Code(c)
	}
}

// A sighting is a candidate that a watcher has found.
type sighting struct {
	shape shape.Shape
	size  float64
	in    network.Inputs
}

func (w *watcher) take(at int64, value float64, found func(*sighting)) {
	w.signal.Add(at, value)
	if !w.signal.Tracks[expect.Fast].Fresh {
		return
	}
	series := shape.Series{Signal: &w.signal, Past: &w.past, Maps: &w.maps}
	for i := range w.finders {
		f := &w.finders[i]
		if track := &w.signal.Tracks[f.Shape.Tier()]; track.Fresh {
			c := f.Find(&series)
			if c.Weighed && track.Count >= test.FirstJudged(f.Shape) {
				s := sighting{shape: f.Shape, size: c.Size}
				f.Describe(c, &series, &s.in)
				found(&s)
			}
			if w.signal.Held {
				f.Learn(c, &w.signal, shape.Suspect)
			} else {
				f.Learn(c, &w.signal, shape.Trusted)
			}
		}
	}
	w.past.Observe(&w.signal)
}

// An observer is told of the candidates in a record.
type observer interface {
	// healthy takes one where nothing is wrong, with the number of its stretch: a day or so, in which candidates would be one incident.
	healthy(s *sighting, stretch int)
	// planted takes those of a fault, which are news of it, and those that only echo its end.
	planted(sort int, news, echoes []sighting)
	// marked takes those of a stretch that is known to be bad, and how much it counts as an example of each shape.
	marked(seen []sighting, shapes *weights)
}

// A trial is a record, and how it is gone through.
type trial struct {
	dice
	record *Record
	share  float64 // of all trials' weight
	faults float64 // to plant in it
}

// run gives the observer the record's own candidates, and those of faults that are planted in copies of the watcher.
// It returns the share of the readings that counted as healthy.
func (t *trial) run(o observer) (healthyShare float64) {
	const firstFault, afterMark, noticed = 40, 24, 0.7
	r, w, cadence := t.record, newWatcher(), t.record.cadence()
	values, marks := t.withTroubles(cadence)
	upgrade, healthy, settled := t.IntN(3*len(values)), 0, 0
	stretch := max(int(expect.Day/cadence), 24)
	var open *weights
	var seen []sighting
	for i, at := range r.Times {
		if i >= firstFault && i >= settled && !r.OnlyMarks && t.chance(t.faults/sitesFaults/float64(len(values))) {
			t.plant(w, newSite(t.dice, r, i, cadence), o)
		}
		if i == upgrade {
			w.forgetPast()
		}
		if marks[i] != nil {
			if open == nil {
				open, w.signal.Held = marks[i], t.chance(noticed)
			}
			settled = i + afterMark
		} else if open != nil && i > settled-afterMark+shape.HeldStepLag {
			o.marked(seen, open)
			open, seen, w.signal.Held = nil, nil, false
		}
		if i >= settled {
			healthy++
		}
		w.take(at, values[i], func(s *sighting) {
			if i >= settled && !r.OnlyMarks {
				o.healthy(s, i/stretch)
			} else if began := i - s.shape.Lag(); began >= 0 && marks[began] != nil {
				seen = append(seen, *s)
			}
		})
	}
	return float64(healthy+1) / float64(len(values))
}

// sitesFaults is about how many faults are drawn at one site.
const sitesFaults = 3

func (t *trial) plant(w *watcher, s *site, o observer) {
	r, stored, draws := t.record, codec.Write(nil, w.code), 0.0
	for i := range sorts {
		draws += sorts[i].draws
	}
	s.daily = w.signal.FollowsBaseline()
	grid := 0.0
	if t.chance(0.75) { // a sensor's errors are as coarse as its readings
		grid = (&Record{Values: r.Values[max(s.at-500, 0):s.at]}).resolution()
	}
	for i := range sorts {
		if !t.chance(sitesFaults * sorts[i].draws / draws) {
			continue
		}
		f, shows := sorts[i].draw(s)
		if !shows || s.at+f.watch >= len(r.Times) || math.IsInf(grid, 0) || r.Times[s.at+f.watch]-r.Times[s.at] > int64(2*f.watch)*w.signal.Cadence() {
			continue
		}
		faulty := newWatcher()
		if err := codec.Read(stored, faulty.code); err != nil {
			log.Fatal(err)
		}
		var news, echoes []sighting
		for j := range f.watch {
			value := r.Values[s.at+j]
			if j < f.length {
				value += round(f.value(j, value)-value, grid*math.Abs(f.sign))
			}
			faulty.take(r.Times[s.at+j], value, func(seen *sighting) {
				sudden := seen.shape.Sudden()
				switch began := j - seen.shape.Lag(); {
				case sudden && began == f.length && f.watch > f.length && seen.size*f.sign < 0:
					echoes = append(echoes, *seen)
				case seen.size*f.sign < 0, began < 0, sudden && began > 0 && f.sign != 0:
				default:
					news = append(news, *seen)
				}
			})
		}
		o.planted(i, news, echoes)
	}
}
