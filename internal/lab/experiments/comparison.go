package experiments

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/gaugewatch/gaugewatch/models/maps"
	"github.com/gaugewatch/gaugewatch/models/synthetic"
)

// The thresholds are chosen on one stream of sequences, and judged on the other.
const choosingStream, judgingStream = 2003, 2004

func thesisLengths() [3]int { return [3]int{30, 40, 50} }

func isCorrupted(index int) bool { return index%2 == 0 }

// sequence draws the variates of one sequence of a stream.
func sequence(random *rand.Rand, anomaly maps.Anomaly, generator synthetic.Generator, index int) (variates [][]float64) {
	generate := generator.Shift
	if anomaly == maps.Trend {
		generate = generator.Trend
	}
	for _, v := range generate(random, isCorrupted(index)).Variates {
		variates = append(variates, v.Values)
	}
	return variates
}

// comparison is one of Lauzon's tables of false decisions.
type comparison struct {
	title   string
	anomaly maps.Anomaly
	draws   int // in each stream of a full run
	entries []entry
}

// entry is one test in a comparison.
type entry struct {
	name      string
	rule      rule
	generator synthetic.Generator // without its length; zero variates means one
	// fixed holds a threshold for each length. If it is nil, the best are chosen.
	fixed []float64
	// paper holds the thesis's percentages of false decisions for the lengths, between spaces.
	paper string
}

// outcome is a threshold, and the percentage of false decisions that it gave.
type outcome struct{ threshold, wrong float64 }

// judge runs one entry at the i-th of the thesis's lengths. Entries of one generator see the same sequences.
func (c comparison) judge(s Settings, e entry, i int) (outcome, error) {
	generator := e.generator
	generator.Length, generator.Variates = thesisLengths()[i], max(1, generator.Variates)
	draw := func(stream uint32) (drawn sample, err error) {
		statistics, err := simulate(s, stream, s.draws(c.draws), func(random *rand.Rand, index int) (float64, error) {
			return e.rule(c.anomaly, sequence(random, c.anomaly, generator, index))
		})
		for index, statistic := range statistics {
			drawn.add(statistic, isCorrupted(index))
		}
		return drawn, err
	}

	var threshold float64
	if e.fixed != nil {
		threshold = e.fixed[i]
	} else {
		choosing, err := draw(choosingStream)
		if err != nil {
			return outcome{}, err
		}
		threshold = choosing.bestThreshold()
	}
	judging, err := draw(judgingStream)
	falseAlarms, misses := judging.errorsAt(threshold)
	return outcome{threshold, (falseAlarms + misses) / 2}, err
}

func (c comparison) table(s Settings) (Table, error) {
	table := Table{
		Title:   c.title,
		Note:    fmt.Sprintf("False decisions in percent of %d sequences.", s.draws(c.draws)),
		Columns: []string{"Test", "Length 30", "40", "50", "Thresholds"},
	}
	for _, e := range c.entries {
		row, paper := Row{Case: e.name}, append(strings.Fields(e.paper), "", "", "")
		var thresholds []string
		for i, length := range thesisLengths() {
			result, err := c.judge(s, e, i)
			if err != nil {
				return Table{}, fmt.Errorf("%s, %s, length %d: %w", c.title, e.name, length, err)
			}
			row.Figures = append(row.Figures, figure(result.wrong, 1, paper[i]))
			thresholds = append(thresholds, fmt.Sprintf("%.3g", result.threshold))
		}
		row.Figures = append(row.Figures, Figure{Ours: strings.Join(thresholds, ", ")})
		table.Rows = append(table.Rows, row)
	}
	return table, nil
}

func comparisons(all ...comparison) func(Settings) ([]Table, error) {
	return func(s Settings) (tables []Table, err error) {
		for _, c := range all {
			table, err := c.table(s)
			if err != nil {
				return nil, err
			}
			tables = append(tables, table)
		}
		return tables, nil
	}
}
