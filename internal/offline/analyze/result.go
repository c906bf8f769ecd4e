package analyze

import "time"

// Report is the outcome of [Run]. Its JSON fields are a promise: see docs/reference/reports.md.
type Report struct {
	Version      int      `json:"version"`
	Level        float64  `json:"level"`
	Permutations int      `json:"permutations"`
	Seed         uint64   `json:"seed"`
	Series       []Result `json:"series"`
	Joint        *Result  `json:"joint,omitempty"`
}

// Verdict says what kind of change a record holds, or a test looks for.
type Verdict string

// The verdicts.
const (
	NoChange      Verdict = "none"
	Shifted       Verdict = "shift"
	Trending      Verdict = "trend"
	ShiftAndTrend Verdict = "shift_and_trend"
	Untested      Verdict = "untested"
)

// Result is the analysis of one series, or of several together.
type Result struct {
	Name    string  `json:"name"`
	Unit    string  `json:"unit,omitempty"`
	Verdict Verdict `json:"verdict"`
	Summary string  `json:"summary"`
	Problem string  `json:"problem,omitempty"` // why the verdict is Untested
	// P is the chance of such evidence of a change, of either kind, in a record without one.
	P float64 `json:"p,omitzero"`
	// Ambiguous means that a shift and a trend describe the change about equally well.
	Ambiguous  bool      `json:"ambiguous,omitzero"`
	Values     *Values   `json:"values,omitempty"`
	Shifts     []Shift   `json:"shifts"`
	Trend      *Trend    `json:"trend,omitempty"`
	ShiftVotes Votes     `json:"shift_votes,omitzero"`
	TrendVotes Votes     `json:"trend_votes,omitzero"`
	Tests      []Test    `json:"tests"`
	Forecast   *Forecast `json:"forecast,omitempty"`
	Warnings   []string  `json:"warnings"`
	// BayesFactors is nil for a joint series, and unless the mean is positive.
	BayesFactors *BayesFactors `json:"bayes_factors,omitempty"`

	curves curves
}

// Values describes what was tested.
type Values struct {
	Kind    string    `json:"kind"` // such as "annual means"
	Count   int       `json:"count"`
	Missing int       `json:"missing"`
	From    time.Time `json:"from"`
	To      time.Time `json:"to"`
	Block   int       `json:"block"` // values averaged into each one tested
	// SerialCorrelation is that of neighbours about the best-fitting shifts or trend.
	SerialCorrelation     float64  `json:"serial_correlation"`
	CorrelationAllowedFor bool     `json:"correlation_allowed_for"`
	CyclesRemoved         []string `json:"cycles_removed,omitempty"`
	Members               []string `json:"members,omitempty"` // of a joint analysis
}

// Moment is when a value was observed, or its period began.
type Moment struct {
	Date string    `json:"date"` // as precise as the values are: "1899", "1899-07"
	Time time.Time `json:"time"`
}

// Shift is a step in the mean. Its moment is that of the first value at the new level.
type Shift struct {
	Moment
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	P      float64 `json:"p"` // for the stretch between the neighbouring shifts
}

// Trend is Sen's slope, which is given whatever the verdict. Beside a shift, it is net of that shift.
type Trend struct {
	PerYear float64 `json:"per_year"`
}

// Votes counts the tests of one kind that fired.
type Votes struct {
	Fired int `json:"fired"`
	Of    int `json:"of"`
}

// Test is one test's outcome.
type Test struct {
	Name      string  `json:"name"`
	LooksFor  Verdict `json:"looks_for"`
	Statistic float64 `json:"statistic"`
	Threshold float64 `json:"threshold"` // which the statistic's magnitude must exceed
	P         float64 `json:"p"`
	Fired     bool    `json:"fired"`
	// At holds the likeliest place of a shift, or each change that a sequential test declared.
	At []Moment `json:"at,omitempty"`
	// Amplitude is a map's estimate in the series' unit: of a shift, or of a trend over the whole record.
	Amplitude float64 `json:"amplitude,omitzero"`
}

// BayesFactors are the combined rule's evidence for each kind of change against none. They are
// logarithms, since a clear change would overflow.
type BayesFactors struct {
	Log10Shift float64 `json:"log10_shift"`
	Log10Trend float64 `json:"log10_trend"`
}

// Forecast is the spectral test's adaptive forecast of the next value, less any cycle that was removed.
type Forecast struct {
	Next      float64 `json:"next"`
	Smoothing float64 `json:"smoothing"`
	RMSE      float64 `json:"rmse"` // of its forecasts through the record
}

// curves are what the HTML report plots.
type curves struct {
	series         *series
	fitted         []float64 // for each value
	blockTimes     []time.Time
	forecast       []float64 // for each block, made one block earlier
	ratio          []float64 // Δ/σ for each block
	ratioThreshold float64
}
