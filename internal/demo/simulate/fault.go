package simulate

import (
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// A FaultKind is a way in which readings go wrong.
type FaultKind string

// The kinds.
const (
	Step   FaultKind = "step"   // the value is multiplied by 1 + Size
	Drift  FaultKind = "drift"  // the same, growing evenly from nothing
	Stuck  FaultKind = "stuck"  // the value before the fault is repeated
	Outage FaultKind = "outage" // nothing is sent
)

// A Fault changes one series for a while.
type Fault struct {
	Kind              FaultKind
	Station, Variable string
	Start             time.Time
	Lasts             time.Duration
	Size              float64
	// Every repeats the fault. Zero means once.
	Every time.Duration
	// Description says what happened, in words.
	Description string
}

// age returns how long the fault has been going at a time, if it is.
func (f Fault) age(at time.Time) (time.Duration, bool) {
	age := at.Sub(f.Start)
	if f.Every > 0 {
		age %= f.Every
	}
	return age, !at.Before(f.Start) && age < f.Lasts
}

// Begins reports whether the readings at a time are the first that the fault changes.
func (f Fault) Begins(at time.Time) bool {
	age, active := f.age(at)
	return active && age < Cadence
}

// apply changes a reading, and reports whether it is still sent.
func (f Fault) apply(reading *ingest.Observation, previous float64) bool {
	age, active := f.age(reading.Time)
	if !active || reading.Station != f.Station || reading.Variable != f.Variable {
		return true
	}
	switch f.Kind {
	case Step:
		reading.Value *= 1 + f.Size
	case Drift:
		reading.Value *= 1 + f.Size*float64(age)/float64(f.Lasts)
	case Stuck:
		reading.Value = previous
	}
	return f.Kind != Outage
}

// Faults returns faults of each sort, the first an hour after from. They
// recur at different intervals of some weeks.
func Faults(from time.Time) []Fault {
	at := func(hours time.Duration) time.Time { return from.Add(hours * time.Hour) }
	return []Fault{
		{Step, Intake, Turbidity, at(1), 10 * time.Hour, 40, 11 * day, "a bank collapses above the intake"},
		{Stuck, NorthFork, Temperature, at(4), 2 * day, 0, 13 * day, "the north fork's thermometer sticks"},
		{Step, BelowMine, Conductivity, at(10), 3 * day, 0.15, 17 * day, "the mine leaks, and conductivity below it rises 15%"},
		{Step, BelowMine, Turbidity, at(10), 3 * day, 1.5, 17 * day, "the leak clouds the water too"},
		{Outage, SouthFork, Level, at(16), 2 * day, 0, 14 * day, "the south fork's level gauge goes silent"},
		{Step, NorthFork, Level, at(60), 3 * day, 0.5, 19 * day, "the north fork's level sensor slips down its mount"},
		{Drift, SouthFork, Oxygen, at(96), 4 * day, -0.6, 16 * day, "the south fork's oxygen probe starts to foul"},
	}
}

// Config suits the network when it is played faster than real time.
const Config = `series:
  - match: "` + Intake + `/turbidity"
    limits: {high: 100}
  - match: "*/oxygen"
    limits: {low: 5}
  - match: "` + SouthFork + `/level"
    stale_after: 5s
groups:
  - name: sim-mine
    targets: [` + BelowMine + `/conductivity]
    controls: [` + NorthFork + `/conductivity, ` + SouthFork + `/conductivity]
    change: 0.1
`
