package inflow

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// week is the number of days that the indicators average.
const week = 7

// State is the water in a watershed between two days. It holds no pointers, so
// assigning it copies it. The zero value is a dry watershed; see [Model.Start].
type State struct {
	day                         uint
	snow                        [bands]pack
	surface, subsurface, ground float64
	// transit is the water on its way to the outlet, and recent the last week's
	// inflow, precipitation and temperature. Both are rings, indexed by day.
	transit [horizon]float64
	recent  [3][week]float64
}

// Days returns the number of days stepped. See [WarmUp].
func (s *State) Days() int { return int(s.day) }

const stateVersion = 1

// numbers lists the state's numbers in their stored order. The temperatures come last.
func (s *State) numbers() []*float64 {
	numbers := []*float64{&s.surface, &s.subsurface, &s.ground}
	for i := range s.snow {
		numbers = append(numbers, &s.snow[i].water, &s.snow[i].heat, &s.snow[i].rain)
	}
	for _, ring := range [][]float64{s.transit[:], s.recent[0][:], s.recent[1][:], s.recent[2][:]} {
		for i := range ring {
			numbers = append(numbers, &ring[i])
		}
	}
	return numbers
}

// AppendBinary appends the state, under a kilobyte, in a form that every later release reads.
func (s *State) AppendBinary(data []byte) ([]byte, error) {
	data = binary.LittleEndian.AppendUint32(append(data, stateVersion), uint32(s.day))
	for _, number := range s.numbers() {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(*number))
	}
	return data, nil
}

// UnmarshalBinary restores what [State.AppendBinary] wrote. On an error the state is unchanged.
func (s *State) UnmarshalBinary(data []byte) error {
	const header = 5
	var state State
	numbers := state.numbers()
	if len(data) > 0 && data[0] != stateVersion {
		return fmt.Errorf("the watershed's state has version %d, and this release reads version %d", data[0], stateVersion)
	}
	if want := header + 8*len(numbers); len(data) != want {
		return fmt.Errorf("the watershed's state is damaged: it has %d bytes instead of %d", len(data), want)
	}
	state.day = uint(binary.LittleEndian.Uint32(data[1:]))
	for i, number := range numbers {
		*number = math.Float64frombits(binary.LittleEndian.Uint64(data[header+8*i:]))
		if isDepth := i < len(numbers)-week; !(math.Abs(*number) < 1e15) || isDepth && *number < 0 {
			return errors.New("the watershed's state is damaged: it holds an impossible number")
		}
	}
	*s = state
	return nil
}
