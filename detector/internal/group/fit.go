package group

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	leastRows     = 10 // to fit anything
	rowsPerTerm   = 8  // a model gets memory and cycles only when it has this many rows for each predictor
	longestDelay  = 96 // blocks
	longestTravel = 10 * day
)

// fit returns a model of some targets from some controls, learned from the rows
// before end. It is not fitted when there are too few of them.
func fit(a *aligner, targets, controls []int, end int, change float64) model {
	h, members := &a.history, slices.Concat(targets, controls)
	rows := completeRows(h, members, end)
	if len(rows) < leastRows+len(members) {
		return model{}
	}
	var m model
	for i, member := range members {
		var values []float64
		for k := 0; k < len(rows); k += 1 + len(rows)/512 {
			values = append(values, float64(h.values[member][rows[k]]))
		}
		if t := (term{member: member, scale: scaleFor(values)}); i < len(targets) {
			m.targets = append(m.targets, t)
		} else {
			m.controls = append(m.controls, t)
		}
	}
	m.findDelays(a, rows)
	m.memory = a.grid.width < month && len(rows) >= rowsPerTerm*taps*len(controls)
	for _, cycle := range [...]struct{ period, of int64 }{{day, day}, {year, year}, {day / 2, day}, {year / 2, year}} {
		seen := float64(len(rows)) * float64(a.grid.width) / float64(cycle.of)
		if a.grid.width <= cycle.period/3 && seen >= 1.5 && len(rows) >= rowsPerTerm*(len(m.cycles)+1) {
			m.cycles = append(m.cycles, cycle.period)
		}
	}

	data := table{outcomes: len(targets), columns: len(targets) + m.predictors()}
	data.cells = make([]float64, 0, len(rows)*data.columns)
	var points []point
	for _, row := range rows {
		if cells, ok := m.variables(data.cells, a, row); ok {
			data.cells, points = cells, append(points, point{block: h.blocks[row]})
		}
	}
	if m.rows = len(points); m.rows < leastRows || m.fitLevel(data) != nil {
		return model{}
	}
	for i := range points {
		points[i] = m.pointOf(points[i].block, data.row(i))
	}
	if points = slices.DeleteFunc(points, m.dry); len(points) < leastRows {
		return model{}
	}
	var err error
	if m.noise, err = fitNoise(points, data.columns, change, mostMemory(a.grid.width)); err != nil {
		return model{}
	}
	// A short baseline has not seen how far the residuals wander: that takes two
	// years, or at fast cadences some weeks. The allowance then ends quickly, or the
	// thresholds would be learned from peaks that it had flattened.
	longEnough := min(float64(2*year/a.grid.width), 1500)
	m.noise.fitRedundancy(points, math.Exp(-math.Pow(float64(m.rows)/max(longEnough, 1), 2)))
	return m
}

// completeRows returns the rows before end that are not excluded, and in which all the members have values.
func completeRows(h *history, members []int, end int) []int {
	rows := make([]int, 0, max(end, 0))
	for row := range end {
		if !h.excluded[row] && !slices.ContainsFunc(members, func(member int) bool { return !h.has(member, row) }) {
			rows = append(rows, row)
		}
	}
	return rows
}

// fitLevel finds the weights and coefficients, by least squares reweighted against outliers.
func (m *model) fitLevel(all table) error {
	data := all.thinned(1500)
	weights, residuals := data.startingWeights(), make([]float64, data.len())
	shrink := 0.001 + 0.05*float64(data.columns)/float64(data.len())
	for pass := range 3 {
		r, err := data.regress(weights, shrink, false)
		if err != nil {
			return err
		}
		m.weights, m.coefficients, m.intercept = r.weights, r.coefficients, r.intercept
		if pass == 2 {
			break
		}
		for i := range residuals {
			residuals[i] = r.residual(data.row(i))
		}
		usual := spread(residuals)
		for i, residual := range residuals {
			weights[i] = 1 / (freedom + residual*residual/(usual*usual))
		}
	}
	return nil
}

// startingWeights all but leave out rows with an extreme value, which would
// otherwise bend the first fit so far that they no longer looked extreme.
func (t table) startingWeights() []float64 {
	weights, column := slices.Repeat([]float64{1}, t.len()), make([]float64, t.len())
	for j := range t.columns {
		for i := range column {
			column[i] = t.row(i)[j]
		}
		mean, sd := stat.MeanStdDev(column, nil)
		for i, v := range column {
			if math.Abs(v-mean) > 5*sd {
				weights[i] = 1e-4
			}
		}
	}
	return weights
}

// spread is a robust standard deviation about zero, and is positive.
func spread(values []float64) float64 {
	var sizes []float64
	for i := 0; i < len(values); i += 1 + len(values)/512 {
		sizes = append(sizes, math.Abs(values[i]))
	}
	return max(1.4826*median(sizes), 1e-6)
}

// findDelays sets each control's travel time to the lag at which its moves
// correlate best with the targets'. A longer lag must be clearly better, since
// daily cycles make some long ones look good.
func (m *model) findDelays(a *aligner, rows []int) {
	longest := min(longestDelay, int(longestTravel/a.grid.width), len(rows)/8)
	if longest == 0 || len(m.controls) == 0 {
		return
	}
	rows = rows[max(len(rows)-1024, 0):]
	target := moves(&a.history, m.targets, rows)
	for i := range m.controls {
		control, best := moves(&a.history, m.controls[i:i+1], rows), 0.0
		for lag := 0; lag <= longest; lag++ {
			score := math.Abs(stat.Correlation(target[lag:], control[:len(control)-lag], nil))
			if lag > 0 {
				score = score*(1-0.2*float64(lag)/longestDelay) - 3/math.Sqrt(float64(len(rows)))
			}
			if score > best {
				best, m.controls[i].delay = score, lag
			}
		}
	}
}

// moves returns the changes from row to row in the sum of some terms, with outliers clipped.
func moves(h *history, terms []term, rows []int) []float64 {
	changes, previous := make([]float64, len(rows)), 0.0
	for k, row := range rows {
		sum := 0.0
		for _, t := range terms {
			sum += t.scale.apply(float64(h.values[t.member][row]))
		}
		if k > 0 {
			changes[k] = sum - previous
		}
		previous = sum
	}
	limit := 5 * spread(changes)
	for k := range changes {
		changes[k] = min(max(changes[k], -limit), limit)
	}
	return changes
}
