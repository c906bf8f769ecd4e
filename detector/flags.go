package detector

import "strings"

// Tests is a set of quality tests.
type Tests uint16

const (
	testGrossRange Tests = 1 << iota
	testClimatology
	testSpike
	testRateOfChange
	testFlatLine
	testAttenuated
	testNeighbour
	testGap
)

// String lists the tests' names, separated by spaces.
func (t Tests) String() string {
	if t == 0 {
		return ""
	}
	var names []string
	for i, name := range [...]string{"gross_range", "climatology", "spike", "rate_of_change", "flat_line", "attenuated_signal", "neighbour", "gap"} {
		if t&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " ")
}
