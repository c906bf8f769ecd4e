package web

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/engine"
	"github.com/gaugewatch/gaugewatch/state"
)

const (
	// overviewChunk is how many stations are read before the engine gets its turn again.
	overviewChunk = 64
	// MaxUrgent bounds Status.Urgent.
	MaxUrgent = 50
	// mostWords bounds a search, each of whose words is looked for at every station.
	mostWords = 32
)

// Status is the top of the status page.
type Status struct {
	Version  string    `json:"version"`
	Time     time.Time `json:"time"`
	Banner   string    `json:"banner,omitempty"`
	NotReady string    `json:"not_ready,omitempty"`
	Trouble
	Stations int    `json:"stations"`
	Series   int    `json:"series"`
	Learning int    `json:"learning"`
	Stale    int    `json:"stale"`
	Open     Counts `json:"open"`
	// Urgent holds the first of the open incidents, by severity and then the latest change.
	Urgent []json.RawMessage `json:"urgent"`
	// Unmatched holds the first of the UnmatchedCount names in the settings that fit no series, those with a near match first.
	Unmatched      []config.Unmatched `json:"unmatched,omitempty"`
	UnmatchedCount int                `json:"unmatched_count,omitempty"`
}

// Counts are the numbers of open incidents.
type Counts struct {
	Critical int `json:"critical"`
	Warning  int `json:"warning"`
	Info     int `json:"info"`
}

// Add counts an incident.
func (c *Counts) Add(severity detector.Severity) {
	switch severity {
	case detector.Critical:
		c.Critical++
	case detector.Warning:
		c.Warning++
	default:
		c.Info++
	}
}

// Rank returns a severity's place in order of urgency, from 0 to 2.
func Rank(severity detector.Severity) int {
	switch severity {
	case detector.Critical:
		return 0
	case detector.Warning:
		return 1
	}
	return 2
}

// A Station is one row of the list of stations.
type Station struct {
	Name      string    `json:"name"`
	Variables []string  `json:"variables"`
	Time      time.Time `json:"time,omitzero"`
	Learning  int       `json:"learning"`
	Stale     int       `json:"stale"`
	Open      Counts    `json:"open"`

	searched string // its series' names in lower case, a line each
}

// An Overview is what takes a visit to every station. Once made, it is only read.
type Overview struct {
	Status   Status    `json:"status"`
	Stations []Station `json:"stations"`
}

// Index prepares the stations for Station and Search.
func (o *Overview) Index() {
	slices.SortFunc(o.Stations, func(a, b Station) int { return cmp.Compare(a.Name, b.Name) })
	for i := range o.Stations {
		s := &o.Stations[i]
		s.searched = strings.ToLower(s.Name + "/" + strings.Join(s.Variables, "\n"+s.Name+"/") + "\n")
	}
}

// Station returns the station with a name, or nil.
func (o *Overview) Station(name string) *Station {
	at, found := slices.BinarySearchFunc(o.Stations, name, func(s Station, name string) int { return cmp.Compare(s.Name, name) })
	if !found {
		return nil
	}
	return &o.Stations[at]
}

// OverviewLifetime is how long to reuse an overview that took so long to make.
// It keeps that work to a twentieth of one core, however many pages are open.
func OverviewLifetime(took time.Duration) time.Duration { return min(20*took, 10*time.Second) }

// Overview returns a recent overview, or makes a new one.
func (r *LocalReader) Overview() (*Overview, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if start := time.Now(); !start.Before(r.expires) {
		o := &Overview{}
		if err := r.addStations(o); err != nil {
			return nil, err
		}
		o.Index()
		if err := r.addIncidents(o); err != nil {
			return nil, err
		}
		r.latest, r.expires = o, time.Now().Add(OverviewLifetime(time.Since(start)))
	}
	return r.latest, nil
}

func (r *LocalReader) addStations(o *Overview) error {
	var names []string
	if err := r.inspect(func(e *engine.Engine) { names = slices.Collect(e.StationNames()) }); err != nil {
		return err
	}
	slices.Sort(names)
	for chunk := range slices.Chunk(names, overviewChunk) {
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
				o.addStation(series)
			}
		}
	}
	return nil
}

func (o *Overview) addStation(all []engine.SeriesStatus) {
	station := Station{Name: all[0].Station}
	for _, series := range all {
		station.Variables = append(station.Variables, series.Variable)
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
	o.Stations = append(o.Stations, station)
	o.Status.Stations++
	o.Status.Series += len(all)
	o.Status.Learning += station.Learning
	o.Status.Stale += station.Stale
}

func (r *LocalReader) addIncidents(o *Overview) error {
	records, err := r.store.Incidents(state.IncidentQuery{})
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
		o.Status.Open.Add(event.Severity)
		if rank := Rank(event.Severity); len(byRank[rank]) < MaxUrgent {
			byRank[rank] = append(byRank[rank], record.Data)
		}
		for i, series := range event.Series {
			event.Series[i], _, _ = strings.Cut(series, "/")
		}
		slices.Sort(event.Series)
		for _, name := range slices.Compact(event.Series) {
			if station := o.Station(name); station != nil {
				station.Open.Add(event.Severity)
			}
		}
	}
	urgent := slices.Concat(byRank[:]...)
	o.Status.Urgent = append([]json.RawMessage{}, urgent[:min(len(urgent), MaxUrgent)]...)
	return nil
}

// Status implements Reader.
func (r *LocalReader) Status(Call) (Status, error) {
	o, err := r.Overview()
	if err != nil {
		return Status{}, err
	}
	return o.Status, nil
}

// Stations implements Reader.
func (r *LocalReader) Stations(c Call) ([]Station, error) {
	if _, _, err := stationFilter(c); err != nil { // before the work of an overview
		return nil, err
	}
	o, err := r.Overview()
	if err != nil {
		return nil, err
	}
	return o.Search(c)
}

func stationFilter(c Call) (only string, words []string, err error) {
	words = slices.Compact(slices.Sorted(strings.FieldsSeq(strings.ToLower(c.Parameters.Get("q")))))
	if len(words) > mostWords {
		return "", nil, badQuery("q has %d different words, and the most is %d; search for fewer", len(words), mostWords)
	}
	only, err = c.choice("only", "open", "stale", "learning")
	return only, words, err
}

// Search returns the page of stations that a call asks for.
func (o *Overview) Search(c Call) ([]Station, error) {
	only, words, err := stationFilter(c)
	if err != nil {
		return nil, err
	}
	var found []Station
	for _, station := range o.Stations {
		if station.is(only) && !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(station.searched, word) }) {
			found = append(found, station)
		}
	}
	return PageByName(c, found, func(station Station) string { return station.Name })
}

func (s Station) is(only string) bool {
	switch only {
	case "open":
		return s.Open != Counts{}
	case "stale":
		return s.Stale > 0
	case "learning":
		return s.Learning > 0
	}
	return true
}
