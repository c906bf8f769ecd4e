package engine

import (
	"fmt"
	"math"
	"time"
	"unicode/utf8"
)

// furthestAhead allows for a logger's clock being set to the wrong zone. It is in microseconds.
const furthestAhead = oneDay

const (
	reasonFuture    = "it is dated more than a day after it arrived; check the logger's clock"
	reasonNoTime    = "it has no usable time"
	reasonInfinite  = "its value is infinite; send null for a missing value"
	reasonName      = "its station or variable is empty, or is not UTF-8 text"
	reasonModelled  = "its series is yielded by a model; send it under another name, or rename the series under watersheds in the config"
	reasonLate      = "it is older than the latest reading of its series, so it was checked only against the limits; send each series in time order"
	reasonRetracted = "it was dated ahead of the readings that followed it; check the logger's clock"
)

// ReasonBuffered is that of a late reading that fills its series' latest outage. It does not count as dropped.
const ReasonBuffered = "it is older than the latest reading of its series, and fills an outage, so it was checked only against the limits"

// admit returns an observation's series, which it creates if there is room, or
// else the reason for rejecting it.
//
// The bound on series is the only thing that couples entities. That is why what
// is rejected here stays out of the journal, and why Recover does not ask again.
func (e *Engine) admit(o *Observation) (*series, string) {
	switch {
	case math.IsInf(o.Value, 0):
		return nil, reasonInfinite
	case len(e.models.all) > 0 && e.models.yielding[seriesName{o.Station, o.Variable}] != nil:
		return nil, reasonModelled
	}
	if s := e.find(o.Station, o.Variable); s != nil {
		return s, ""
	}
	if o.Station == "" || o.Variable == "" || !utf8.ValidString(o.Station) || !utf8.ValidString(o.Variable) {
		return nil, reasonName
	}
	if reason := e.lackOfRoom(o.Station); reason != "" {
		return nil, reason
	}
	return e.addSeries(o.Station, o.Variable), ""
}

// lackOfRoom returns why a station cannot have another series, if it cannot.
func (e *Engine) lackOfRoom(station string) string {
	capacity, st := e.config.Capacity, e.stationsBy[station]
	switch {
	case e.seriesCount >= capacity.Series:
		return fmt.Sprintf("its series is new, and the bound of %d series is reached; raise capacity.series in the config", capacity.Series)
	case st != nil && len(st.series) >= capacity.VariablesPerStation:
		return fmt.Sprintf("its variable is new, and its station has reached the bound of %d; raise capacity.variables_per_station in the config", capacity.VariablesPerStation)
	}
	return ""
}

// misdated reports whether a reading has no date, or one so far after its arrival that only the limits may judge it.
//
// If the series' own latest reading is that far ahead too, then it is the host's
// clock that has been set back, and readings that follow on from that one are used.
func (s *series) misdated(o *Observation) bool {
	a, at, horizon := &s.arrivals, o.Time.UnixMicro(), o.Stored.UnixMicro()+furthestAhead
	if a.routed && a.furthest > horizon {
		horizon = a.furthest + 2*furthestAhead
	}
	return at > horizon || !o.Time.After(time.Time{})
}

func (s *series) lateReason(o *Observation) string {
	if s.arrivals.inGap(o.Time.UnixMicro()) {
		return ReasonBuffered
	}
	return reasonLate
}

func misdatedReason(o *Observation) string {
	if o.Time.After(o.Stored) {
		return reasonFuture
	}
	return reasonNoTime
}
