package web

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// surveyChunk is how many stations are read before the engine gets its turn again.
	surveyChunk = 64
	// surveyRest keeps surveys to a twentieth of one core, however many pages are open.
	surveyRest = 20
	// urgentIncidents bounds Status.Urgent.
	urgentIncidents = 50
)

// Status is the overview.
type Status struct {
	Version  string    `json:"version"`
	Time     time.Time `json:"time"`
	Banner   string    `json:"banner,omitempty"`
	NotReady string    `json:"not_ready,omitempty"`
	Stations int       `json:"stations"`
	Series   int       `json:"series"`
	Learning int       `json:"learning"`
	Stale    int       `json:"stale"`
	Open     Tally     `json:"open"`
	// Urgent holds the first of the open incidents, by severity and then the latest change.
	Urgent []json.RawMessage `json:"urgent"`
}

// A Tally counts open incidents.
type Tally struct {
	Critical int `json:"critical"`
	Warning  int `json:"warning"`
	Info     int `json:"info"`
}

// count adds an incident, and returns its place in order of urgency.
func (t *Tally) count(severity detector.Severity) (rank int) {
	switch severity {
	case detector.Critical:
		t.Critical++
		return 0
	case detector.Warning:
		t.Warning++
		return 1
	default:
		t.Info++
		return 2
	}
}

// A Station is one row of the list of stations.
type Station struct {
	Name      string    `json:"name"`
	Variables []string  `json:"variables"`
	Time      time.Time `json:"time,omitzero"`
	Learning  int       `json:"learning"`
	Stale     int       `json:"stale"`
	Open      Tally     `json:"open"`

	searched string // its series' names in lower case, a line each
}

// A survey is what takes a visit to every station. Once made, it is only read.
type survey struct {
	status   Status
	stations []Station // by name
}

type surveyCache struct {
	mu      sync.Mutex
	latest  *survey
	expires time.Time
}

func (r routes) survey() (*survey, error) {
	r.surveys.mu.Lock()
	defer r.surveys.mu.Unlock()
	if start := time.Now(); !start.Before(r.surveys.expires) {
		s := &survey{}
		if err := r.surveyStations(s); err != nil {
			return nil, err
		}
		if err := r.surveyIncidents(s); err != nil {
			return nil, err
		}
		r.surveys.latest, r.surveys.expires = s, time.Now().Add(min(surveyRest*time.Since(start), 10*time.Second))
	}
	return r.surveys.latest, nil
}

func (r routes) surveyStations(s *survey) error {
	var names []string
	if err := r.inspect(func(e *engine.Engine) { names = slices.Collect(e.StationNames()) }); err != nil {
		return err
	}
	slices.Sort(names)
	for chunk := range slices.Chunk(names, surveyChunk) {
		described := make([][]engine.SeriesStatus, len(chunk))
		err := r.inspect(func(e *engine.Engine) {
			for i, name := range chunk {
				described[i] = e.Series(name)
			}
		})
		if err != nil {
			return err
		}
		for _, series := range described {
			if len(series) > 0 { // it may have been retired since the names were taken
				s.addStation(series)
			}
		}
	}
	return nil
}

func (s *survey) addStation(all []engine.SeriesStatus) {
	station := Station{Name: all[0].Station}
	var searched strings.Builder
	for _, series := range all {
		station.Variables = append(station.Variables, series.Variable)
		searched.WriteString(station.Name + "/" + series.Variable + "\n")
		if series.Time.After(station.Time) {
			station.Time = series.Time
		}
		if series.Learning {
			station.Learning++
		}
		if series.Stale {
			station.Stale++
		}
	}
	station.searched = strings.ToLower(searched.String())
	s.stations = append(s.stations, station)
	s.status.Stations++
	s.status.Series += len(all)
	s.status.Learning += station.Learning
	s.status.Stale += station.Stale
}

func (r routes) surveyIncidents(s *survey) error {
	records, err := r.Store.Incidents(state.IncidentQuery{})
	if err != nil {
		return err
	}
	var byRank [3][]json.RawMessage
	for _, record := range records {
		var event struct {
			Severity detector.Severity
			Series   []string
		}
		if err := json.Unmarshal(record.Data, &event); err != nil {
			return err
		}
		if rank := s.status.Open.count(event.Severity); len(byRank[rank]) < urgentIncidents {
			byRank[rank] = append(byRank[rank], record.Data)
		}
		for i, series := range event.Series {
			event.Series[i], _, _ = strings.Cut(series, "/")
		}
		slices.Sort(event.Series)
		for _, name := range slices.Compact(event.Series) {
			at, found := slices.BinarySearchFunc(s.stations, name, func(st Station, name string) int { return cmp.Compare(st.Name, name) })
			if found {
				s.stations[at].Open.count(event.Severity)
			}
		}
	}
	urgent := slices.Concat(byRank[:]...)
	s.status.Urgent = append([]json.RawMessage{}, urgent[:min(len(urgent), urgentIncidents)]...)
	return nil
}

func (r routes) status(call) (Status, error) {
	s, err := r.survey()
	if err != nil {
		return Status{}, err
	}
	status := s.status
	status.Version, status.Banner, status.Time = r.Version, r.Banner, time.Now().UTC()
	if err := r.Ready(); err != nil {
		status.NotReady = err.Error()
	}
	return status, nil
}

func (r routes) stations(c call) ([]Station, error) {
	only, err := c.choice("only", "open", "stale", "learning")
	if err != nil {
		return nil, err
	}
	s, err := r.survey()
	if err != nil {
		return nil, err
	}
	words := strings.Fields(strings.ToLower(c.parameters.Get("q")))
	var found []Station
	for _, station := range s.stations {
		if station.is(only) && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(station.searched, word) }) {
			found = append(found, station)
		}
	}
	return pageByName(c, found, func(station Station) string { return station.Name })
}

func (s Station) is(only string) bool {
	switch only {
	case "open":
		return s.Open != Tally{}
	case "stale":
		return s.Stale > 0
	case "learning":
		return s.Learning > 0
	}
	return true
}
