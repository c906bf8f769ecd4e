package plot

import "time"

// Curve is a line against numbers rather than times. X rises.
type Curve struct {
	Name  string
	Color Color
	X, Y  []float64
}

// curveSeconds is the stretch of time that stands in for a chart's numbers.
const curveSeconds = 1e6

// Curves returns a chart whose horizontal axis holds numbers. The title should say what they are.
func Curves(title, unit string, curves ...Curve) Chart {
	chart, across := Chart{Title: title, Unit: unit}, emptyAxis()
	for _, curve := range curves {
		for _, x := range curve.X {
			across.cover(x)
		}
	}
	if !plottable(across.low) || !plottable(across.high) {
		return chart
	}
	chart.numberTicks = across.valueTicks()
	for i := range chart.numberTicks {
		chart.numberTicks[i].At = percent(side * float64(i) / float64(len(chart.numberTicks)-1))
	}
	for _, curve := range curves {
		line := Line{Name: curve.Name, Color: curve.Color, Values: curve.Y}
		for _, x := range curve.X {
			line.Times = append(line.Times, time.Unix(int64(across.place(x)*curveSeconds/side), 0))
		}
		chart.Lines = append(chart.Lines, line)
	}
	return chart
}
