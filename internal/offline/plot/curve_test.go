package plot

import "testing"

func TestCurvesHaveANumberAxis(t *testing.T) {
	d, err := draw(Curves("", "", Curve{X: []float64{0.5, 5}, Y: []float64{0, 1}}))
	if err != nil {
		t.Fatal(err)
	}
	if tick := d.TimeTicks[1]; tick.Label != "1" || tick.At != "20.00%" || d.Paths[0].Data != "M100.0 1000 1000.0 0 " {
		t.Errorf("got ticks %v and the path %q", d.TimeTicks, d.Paths[0].Data)
	}
}
