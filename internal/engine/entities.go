package engine

import (
	"math"
	"slices"
	"strings"
	"time"
	"unique"

	"github.com/gaugewatch/gaugewatch/alerts"
	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
)

// An entity's key is one of these, then its name. Keys are stored.
const (
	stationPrefix   = "station/"
	groupPrefix     = "group/"
	watershedPrefix = "watershed/"
)

const networkKey = "network"

// StationOfKey returns the name in a snapshot's key, if that is a station's.
func StationOfKey(key string) (string, bool) { return strings.CutPrefix(key, stationPrefix) }

// GroupOfKey returns the name in a snapshot's key, if that is a group's.
func GroupOfKey(key string) (string, bool) { return strings.CutPrefix(key, groupPrefix) }

// An entity has a snapshot and incidents of its own: a station, a group, a model or the network.
type entity struct {
	key       string
	index     int // among the stations, or among the groups
	incidents alerts.Incidents
	// appendState appends the rest of the entity's snapshot.
	appendState func(dst []byte) ([]byte, error)

	applied      uint64  // the latest batch that the entity includes
	routed       uint64  // the latest batch that was routed to it
	dirty        bool    // it is in Engine.dirty
	older, newer *entity // its neighbours there
	dirtySince   uint64  // the first batch that its snapshot lacks
	urgent       bool
	size         int // of its latest snapshot, or zero
}

type station struct {
	entity
	name     string
	detector *detector.Station
	series   []*series
	windows  schedules
	silent   bool // it has a stale incident as a whole
	waiting  bool // it is among Engine.waiting, or about to be
}

// series is what the engine itself keeps about one variable of a station.
type series struct {
	station     *station
	variable    string
	sentinels   []float64
	staleAfter  time.Duration
	limits      [2]detector.Range // the operator's: critical and warning
	sensorRange detector.Range
	unit        string // for readings that give none
	groups      []*group
	arrivals    arrivals
	journal     journalEntry
}

type group struct {
	entity
	settings detector.GroupSettings
	detector *detector.Group
	units    map[string]string // those that the config gives its targets
}

func (e *Engine) newStation(name string) *station {
	st := &station{entity: entity{key: stationPrefix + name}}
	st.name = st.key[len(stationPrefix):] // a copy, which keeps no message alive
	st.appendState = st.appendBinary
	st.detector, st.windows = e.newDetector(st.name), e.windows[name]
	return st
}

func (e *Engine) newDetector(station string) *detector.Station {
	return detector.NewStation(station, func(variable string) detector.Settings {
		return e.config.For(station, variable).Settings
	})
}

func (e *Engine) addStation(st *station) {
	st.index = len(e.stations)
	e.stations, e.due = append(e.stations, st), append(e.due, math.MinInt64)
	e.stationsBy[st.name] = st
}

func (e *Engine) removeStation(st *station) {
	last := len(e.stations) - 1
	moved := e.stations[last]
	e.stations[st.index], e.due[st.index], moved.index = moved, e.due[last], st.index
	e.stations, e.due = slices.Delete(e.stations, last, last+1), e.due[:last]
	delete(e.stationsBy, st.name)
	delete(e.survey.suspects, st)
	e.seriesCount -= len(st.series)
	e.removed = append(e.removed, st.key)
	e.discard(&st.entity)
}

func (e *Engine) sortedStations() []*station {
	return slices.SortedFunc(slices.Values(e.stations), func(a, b *station) int { return strings.Compare(a.name, b.name) })
}

// find returns the series, or nil if it is new.
func (e *Engine) find(station, variable string) *series {
	if st := e.stationsBy[station]; st != nil {
		for _, s := range st.series {
			if s.variable == variable {
				return s
			}
		}
	}
	return nil
}

func (e *Engine) findOrAdd(station, variable string) *series {
	if s := e.find(station, variable); s != nil {
		return s
	}
	return e.addSeries(station, variable)
}

func (e *Engine) addSeries(station, variable string) *series {
	st := e.stationsBy[station]
	if st == nil {
		st = e.newStation(station)
		e.addStation(st)
	}
	s := &series{station: st, variable: unique.Make(variable).Value()} // one copy for all, which stays in the cache
	e.configure(s)
	st.series = append(st.series, s)
	e.seriesCount++
	return s
}

func (s *series) name() string { return s.station.name + "/" + s.variable }

func (e *Engine) configure(s *series) {
	settings := e.config.For(s.station.name, s.variable)
	if !slices.Equal(settings.Sentinels, e.sentinels) {
		e.sentinels = settings.Sentinels
	}
	s.sentinels, s.staleAfter = e.sentinels, settings.StaleAfter
	s.limits = [...]detector.Range{settings.Limits, settings.LimitRules.Warning}
	s.sensorRange, s.unit = settings.SensorRange, settings.Unit
	s.groups = e.memberships[s.name()]
}

// reading returns an observation as the detectors take it, which is also
// exactly as it comes back from the journal.
func (s *series) reading(o *Observation, maintenance bool) detector.Reading {
	r := detector.Reading{Station: s.station.name, Variable: s.variable, Time: fromMicro(o.Time.UnixMicro()), Value: o.Value, Unit: o.Unit, Maintenance: maintenance}
	if slices.Contains(s.sentinels, r.Value) {
		r.Value = math.NaN()
	}
	return r
}

func fromMicro(t int64) time.Time { return time.UnixMicro(t).UTC() }

func newGroup(settings detector.GroupSettings) (*group, error) {
	d, err := detector.NewGroup(settings)
	if err != nil {
		return nil, err
	}
	g := &group{entity: entity{key: groupPrefix + settings.Name}, settings: settings, detector: d}
	g.incidents.NoControls = len(settings.Controls) == 0
	g.appendState = func(dst []byte) ([]byte, error) { return g.detector.AppendBinary(dst) }
	return g, nil
}

func (e *Engine) setGroups(groups []*group) {
	e.groups, e.groupsBy, e.memberships = groups, map[string]*group{}, map[string][]*group{}
	for i, g := range groups {
		g.index, e.groupsBy[g.settings.Name] = i, g
		g.units = map[string]string{}
		for _, target := range g.settings.Targets {
			station, variable, _ := strings.Cut(target, "/")
			g.units[target] = e.config.For(station, variable).Unit
		}
		for _, member := range slices.Concat(g.settings.Targets, g.settings.Controls) {
			e.memberships[member] = append(e.memberships[member], g)
		}
	}
}

func (e *Engine) group(name string) *group { return e.groupsBy[name] }

// Config returns the config in force.
func (e *Engine) Config() *config.Config { return e.config }
