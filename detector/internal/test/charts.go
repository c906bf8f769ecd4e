package test

import (
	"github.com/gaugewatch/gaugewatch/detector/internal/codec"
	"github.com/gaugewatch/gaugewatch/detector/internal/expect"
	"github.com/gaugewatch/gaugewatch/models/sequential"
)

const (
	cusumSlack = 0.7 // in usual errors
	chartClip  = 3
	ewmaWeight = 0.1
)

// chartInput is the latest error in multiples of the usual error, clipped so that no single reading fills a chart.
func chartInput(track *expect.Track, signal *expect.Signal) float64 {
	return expect.Clip(track.At(0).Miss()/(track.Noise()+errorMovement*signal.Tracks[expect.Middle].Movement.Mean), chartClip)
}

// cusum is Page's (1954) chart on forecast errors. It sees a ramp whose steps are each too small to notice.
type cusum struct{ chart sequential.CUSUM }

func newCUSUM(*Options) statistic { return &cusum{} }

func (c *cusum) measure(track *expect.Track, signal *expect.Signal) float64 {
	c.chart = c.chart.Step(chartInput(track, signal), cusumSlack)
	// The leak empties the chart soon after a change has passed.
	c.chart.High *= 0.95
	c.chart.Low *= 0.95
	return c.chart.Score()
}

func (c *cusum) code(k *codec.Coder) { k.Float(&c.chart.High, &c.chart.Low) }

// ewma is Roberts's (1959) chart on forecast errors.
type ewma struct{ chart sequential.EWMA }

func newEWMA(*Options) statistic { return &ewma{} }

func (e *ewma) measure(track *expect.Track, signal *expect.Signal) float64 {
	e.chart = e.chart.Step(chartInput(track, signal), ewmaWeight)
	return e.chart.Score()
}

func (e *ewma) code(k *codec.Coder) { k.Float(&e.chart.Mean, &e.chart.Variance) }
