// Package qartod holds the flags and the names of the quality tests of the US
// IOOS QARTOD manuals. Their values are stored.
package qartod

import "strings"

// A Flag grades a reading. A higher one is worse.
type Flag uint8

// The flags.
const (
	Pass         Flag = 1
	NotEvaluated Flag = 2
	Suspect      Flag = 3
	Fail         Flag = 4
	Missing      Flag = 9
)

// Tests is a set of quality tests.
type Tests uint16

// The tests.
const (
	GrossRange Tests = 1 << iota
	Climatology
	Spike
	RateOfChange
	FlatLine
	Attenuated
	Neighbour
	Gap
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
