// Package simulate makes up a small river network's readings from a seed, for
// the demo and for tests. None of it was measured.
package simulate

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

// Cadence is the time between a series' readings.
const Cadence = 15 * time.Minute

const day = 24 * time.Hour

// The stations. The two forks join above the mine, and the intake is last.
const (
	NorthFork = "sim-north-fork"
	SouthFork = "sim-south-fork"
	BelowMine = "sim-below-mine"
	Intake    = "sim-intake"
)

// The variables, which every station measures.
const (
	Level        = "level"
	Temperature  = "temperature"
	Conductivity = "conductivity"
	Turbidity    = "turbidity"
	Oxygen       = "oxygen"
)

// A Network gives the same readings for the same seed, start and faults.
type Network struct {
	random   *rand.Rand
	now      time.Time
	stations []*station
	faults   []Fault
	rain     float64   // the present storm's intensity
	air      float64   // warm and cold spells, in standard deviations
	runoff   []float64 // the catchment's quick flow, the latest first
	quick    [2]float64
	slow     float64
}

type station struct {
	name             string
	lag              int     // readings that a flood takes to get here
	depth, salinity  float64 // m and µS/cm at base flow
	warmth, sediment float64 // °C above the forks; NTU at base flow
	wander           [5]float64
	previous         [5]float64
}

// A sensor turns the water's true value into a reading.
type sensor struct {
	variable, unit string
	steps          float64 // of its resolution, per unit
	noise, wander  float64 // standard deviations, relative to the value
}

func sensors() [5]sensor {
	return [...]sensor{
		{Level, "m", 1000, 0.002, 0.004},
		{Temperature, "°C", 100, 0.001, 0.006},
		{Conductivity, "µS/cm", 10, 0.001, 0.003},
		{Turbidity, "NTU", 100, 0.04, 0.08},
		{Oxygen, "mg/L", 100, 0.0015, 0.004},
	}
}

// New returns a network whose first readings are at start.
func New(seed uint64, start time.Time, faults []Fault) *Network {
	return &Network{
		random: rand.New(rand.NewPCG(seed, 0)), now: start.UTC(), faults: faults, runoff: make([]float64, 16),
		stations: []*station{
			{name: NorthFork, depth: 0.45, salinity: 310, sediment: 2},
			{name: SouthFork, lag: 2, depth: 0.6, salinity: 380, warmth: 0.5, sediment: 3},
			{name: BelowMine, lag: 6, depth: 0.9, salinity: 420, warmth: 1, sediment: 3.5},
			{name: Intake, lag: 14, depth: 1.4, salinity: 405, warmth: 2, sediment: 4},
		},
	}
}

// Now returns the time of the next readings.
func (n *Network) Now() time.Time { return n.now }

// Step appends the readings due now, and moves the clock on by Cadence.
func (n *Network) Step(readings []ingest.Observation) []ingest.Observation {
	n.weather()
	for _, s := range n.stations {
		truth := n.water(s)
		for i, sensor := range sensors() {
			s.wander[i] = n.drift(s.wander[i], 12*time.Hour)
			value := truth[i] * math.Exp(sensor.wander*s.wander[i]+sensor.noise*n.random.NormFloat64())
			reading := ingest.Observation{Station: s.name, Variable: sensor.variable, Time: n.now, Value: value, Unit: sensor.unit}
			sent := true
			for _, fault := range n.faults {
				sent = fault.apply(&reading, s.previous[i]) && sent
			}
			reading.Value = math.Round(reading.Value*sensor.steps) / sensor.steps
			if s.previous[i] = reading.Value; sent {
				readings = append(readings, reading)
			}
		}
	}
	n.now = n.now.Add(Cadence)
	return readings
}

// drift advances an AR(1) process of variance 1 and the given correlation time.
func (n *Network) drift(x float64, memory time.Duration) float64 {
	keep := math.Exp(-share(memory))
	return keep*x + math.Sqrt(1-keep*keep)*n.random.NormFloat64()
}

// share is the part of a span that one step takes.
func share(span time.Duration) float64 { return float64(Cadence) / float64(span) }

// weather brings a storm about every nine days, and routes its rain through
// linear reservoirs: two quick ones in series for the flood, a slow one for the recession.
func (n *Network) weather() {
	n.rain *= 1 - share(3*time.Hour)
	if n.random.Float64() < share(9*day) {
		n.rain += 2 + 4*n.random.ExpFloat64()
	}
	n.quick[0] += (n.rain - n.quick[0]) * share(4*time.Hour)
	n.quick[1] += (n.quick[0] - n.quick[1]) * share(8*time.Hour)
	n.slow += (n.quick[1] - n.slow) * share(5*day)
	copy(n.runoff[1:], n.runoff)
	n.runoff[0] = n.quick[1]
	n.air = n.drift(n.air, 4*day)
}

// water returns a station's true values, in the order of sensors.
func (n *Network) water(s *station) [5]float64 {
	const year = 365.25 * float64(day)
	cycle := func(period float64, peak time.Duration) float64 {
		return math.Cos(2 * math.Pi * (float64(n.now.Unix())*float64(time.Second) - float64(peak)) / period)
	}
	flood, summer, afternoon := n.runoff[s.lag], cycle(year, 205*day), cycle(float64(day), 16*time.Hour)
	flow := (1 + 0.3*cycle(year, 120*day) + flood + 2*n.slow) * (1 - 0.02*afternoon)
	sun := 1 / (1 + flood) // storms bring cloud
	temperature := max(0.1, 10+s.warmth+5*summer+0.7*n.air+(1.4+0.6*summer)*sun*afternoon)
	saturation := 468 / (31.6 + temperature) // mg/L, close to the tables at sea level
	return [...]float64{
		s.depth * math.Pow(flow, 0.4),
		temperature,
		s.salinity * math.Pow(flow, -0.2),
		s.sediment * (1 + 6*math.Pow(flood, 1.4)),
		saturation * (0.93 + 0.06*sun*cycle(float64(day), 13*time.Hour)),
	}
}
