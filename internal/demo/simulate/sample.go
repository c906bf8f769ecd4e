package simulate

import (
	"io"
	"math"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const (
	sampleSpan = 14 * day
	// sampleSeed gives two weeks without a storm, so that the faults are all there is to find.
	sampleSeed   = 14
	sampleHeader = "# Simulated by gaugewatch sample. None of these readings was measured.\n" + ingest.CSVHeader + ",unit\n"
)

// WriteSample writes two weeks of a waterworks' readings as CSV: turbidity and
// conductivity at its intake, with a fault in each, and chlorine after treatment.
// The last readings are less than one Cadence before now. Only the times depend on now.
func WriteSample(w io.Writer, now time.Time) error {
	// The river has seasons, so it is simulated at a fixed date and then moved.
	start := time.Date(2021, time.September, 1, 0, 0, 0, 0, time.UTC)
	end := start.Add(sampleSpan)
	shift := now.Truncate(Cadence).Sub(end.Add(-Cadence))
	// The faults begin once the series are learned, and end too long ago for a daemon to page about them.
	network := New(sampleSeed, start, []Fault{
		{Kind: Step, Station: Intake, Variable: Turbidity, Start: start.Add(9 * day), Lasts: 9 * time.Hour, Size: 2},
		{Kind: Stuck, Station: Intake, Variable: Conductivity, Start: start.Add(11 * day), Lasts: 18 * time.Hour},
	})

	rows := []byte(sampleHeader)
	var dosing float64 // the dose's departure from its set point, in standard deviations
	for network.Now().Before(end) {
		dosing = network.drift(dosing, 2*time.Hour)
		chlorine := ingest.Observation{Station: "sim-works", Variable: "chlorine", Time: network.Now(), Value: math.Round(80+3*dosing) / 100, Unit: "mg/L"}
		for _, reading := range append(network.Step(nil), chlorine) {
			if reading == chlorine || reading.Station == Intake && (reading.Variable == Turbidity || reading.Variable == Conductivity) {
				reading.Time = reading.Time.Add(shift)
				rows = append(ingest.AppendCSV(rows, reading), ","+reading.Unit+"\n"...)
			}
		}
	}
	_, err := w.Write(rows)
	return err
}
