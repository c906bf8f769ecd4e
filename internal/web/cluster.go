package web

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/cluster"
)

const (
	// takeoverPatience is how long a request waits for a unit that is between owners.
	takeoverPatience = 15 * time.Second
	// overviewPatience is shorter, since the overview can say what it lacks.
	overviewPatience = 4 * time.Second
)

// A Network is the way to a cluster's units.
type Network struct {
	Cluster *cluster.Cluster
	Layout  cluster.Layout
	Units   []cluster.Unit
	Warning string // for the top of the page
}

// A unitSurvey is a survey as it passes between nodes.
type unitSurvey struct {
	Status   Status    `json:"status"`
	Stations []Station `json:"stations"`
}

// UnitHandler returns the routes of one unit of a cluster, which only nodes call.
func UnitHandler(options Options) http.Handler {
	options.Metrics, options.Ready = http.NotFoundHandler(), func() error { return nil }
	r, mux := routes{options, &surveyCache{}}, http.NewServeMux()
	mux.Handle("/", Handler(options))
	mux.Handle("GET /survey", query(func(call) (unitSurvey, error) {
		s, err := r.survey()
		if err != nil {
			return unitSurvey{}, err
		}
		return unitSurvey{s.status, s.stations}, nil
	}))
	return mux
}

// nodeRoutes answer for the whole network by asking its units.
type nodeRoutes struct {
	Options
	reach   func() (Network, error)
	surveys *surveyCache
}

// NodeHandler returns all the routes of a cluster's node. It uses neither the options' Store nor their Inspect or Control.
func NodeHandler(options Options, reach func() (Network, error)) http.Handler {
	r, mux := nodeRoutes{options, reach, &surveyCache{}}, http.NewServeMux()
	options.Control = r
	mux.Handle("/", Handler(options))
	mux.Handle("GET /api/v1/status", secured(query(r.status)))
	mux.Handle("GET /api/v1/alerts", secured(query(r.alerts)))
	mux.Handle("GET /api/v1/alerts/{id}", secured(query(r.alert)))
	mux.Handle("GET /api/v1/stations", secured(query(r.stations)))
	mux.Handle("GET /api/v1/series", secured(query(r.series)))
	mux.Handle("GET /api/v1/groups", secured(query(r.groups)))
	return mux
}

// A choice picks the units that a request concerns.
type choice func(Network, cluster.Unit) bool

func everyUnit(Network, cluster.Unit) bool { return true }

func everyGroup(_ Network, unit cluster.Unit) bool {
	_, isGroup := unit.Group()
	return isGroup
}

func partitionOf(station string) choice {
	return func(n Network, unit cluster.Unit) bool {
		return unit == cluster.Partition(n.Layout.PartitionOf(station))
	}
}

// An answer is one unit's. Its error is a queryError.
type answer[T any] struct {
	unit cluster.Unit
	body T
	err  error
}

// ask puts a request to the chosen units at once.
func ask[T any](ctx context.Context, r nodeRoutes, chosen choice, method, target string, body any) []answer[T] {
	network, reachErr := r.reach()
	data, err := json.Marshal(body)
	if err := cmp.Or(reachErr, err); err != nil {
		return []answer[T]{{err: queryError{err, http.StatusServiceUnavailable}}}
	}
	ctx, cancel := context.WithTimeout(ctx, takeoverPatience)
	defer cancel()
	units := slices.DeleteFunc(slices.Clone(network.Units), func(u cluster.Unit) bool { return !chosen(network, u) })
	answers := make([]answer[T], len(units))
	var asking sync.WaitGroup
	for i, unit := range units {
		asking.Go(func() {
			a := &answers[i]
			status, text, err := network.Cluster.Ask(ctx, unit, method, target, data)
			var refusal struct{ Error string }
			if a.unit = unit; err != nil {
				status = http.StatusServiceUnavailable
			} else if status < http.StatusMultipleChoices {
				status, err = http.StatusBadGateway, json.Unmarshal(text, &a.body)
			} else if err = json.Unmarshal(text, &refusal); err == nil {
				err = errors.New(refusal.Error)
			}
			if err != nil {
				a.err = queryError{err, status}
			}
		})
	}
	asking.Wait()
	return answers
}

// bodies returns what the units said. That one lacks the thing is an error only if all do.
func bodies[T any](answers []answer[T]) (found []T, err error) {
	for _, a := range answers {
		switch known, _ := errors.AsType[queryError](a.err); {
		case a.err == nil:
			found = append(found, a.body)
		case known.status == http.StatusNotFound:
			err = a.err
		default:
			return nil, a.err
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	return nil, err
}

func gather[T any](ctx context.Context, r nodeRoutes, chosen choice, target string) ([]T, error) {
	return bodies(ask[T](ctx, r, chosen, http.MethodGet, target, nil))
}

// survey joins the units' surveys. With an error, it has those of the units that answered.
func (r nodeRoutes) survey(ctx context.Context, patience time.Duration) (s *survey, err error) {
	start := time.Now()
	r.surveys.mu.Lock()
	s, fresh := r.surveys.latest, start.Before(r.surveys.expires)
	r.surveys.mu.Unlock()
	if fresh {
		return s, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s = &survey{}
	var members []Station
	for _, a := range ask[unitSurvey](ctx, r, everyUnit, http.MethodGet, "/survey", nil) {
		err = cmp.Or(err, a.err)
		part := &a.body.Status
		s.status.Open.add(part.Open)
		s.status.Urgent = append(s.status.Urgent, part.Urgent...)
		if _, isGroup := a.unit.Group(); isGroup {
			members = append(members, a.body.Stations...)
			continue
		}
		s.stations = append(s.stations, a.body.Stations...)
		s.status.Stations += part.Stations
		s.status.Series += part.Series
		s.status.Learning += part.Learning
		s.status.Stale += part.Stale
	}
	s.arrange(members)
	if err == nil {
		r.surveys.mu.Lock()
		defer r.surveys.mu.Unlock()
		r.surveys.latest, r.surveys.expires = s, time.Now().Add(min(surveyRest*time.Since(start), time.Duration(len(s.stations))*time.Millisecond, 10*time.Second))
	}
	return s, err
}

// arrange orders a joined survey, and counts groups' incidents for their members.
func (s *survey) arrange(members []Station) {
	byName := func(a, b Station) int { return cmp.Compare(a.Name, b.Name) }
	slices.SortFunc(s.stations, byName)
	for i := range s.stations {
		station := &s.stations[i]
		station.searched = strings.ToLower(station.Name + "/" + strings.Join(station.Variables, "\n"+station.Name+"/") + "\n")
	}
	for _, member := range members {
		if at, found := slices.BinarySearchFunc(s.stations, member, byName); found {
			s.stations[at].Open.add(member.Open)
		}
	}
	urgent := headlines(s.status.Urgent)
	slices.SortStableFunc(urgent, func(a, b headline) int {
		return cmp.Or(cmp.Compare(new(Tally).count(a.Severity), new(Tally).count(b.Severity)), b.Time.Compare(a.Time))
	})
	var repeated Tally
	urgent = distinct(urgent, &repeated)
	s.status.Open.add(Tally{-repeated.Critical, -repeated.Warning, -repeated.Info})
	s.status.Urgent = []json.RawMessage{}
	for _, h := range urgent[:min(len(urgent), urgentIncidents)] {
		s.status.Urgent = append(s.status.Urgent, h.event)
	}
}

func (t *Tally) add(other Tally) {
	t.Critical, t.Warning, t.Info = t.Critical+other.Critical, t.Warning+other.Warning, t.Info+other.Info
}

// A headline is what orders an event among others.
type headline struct {
	ID       string
	Severity detector.Severity
	Time     time.Time
	event    json.RawMessage
}

func headlines(events []json.RawMessage) []headline {
	all := make([]headline, len(events))
	for i, event := range events {
		_ = json.Unmarshal(event, &all[i]) // one that is not understood goes last
		all[i].event = event
	}
	return all
}

// distinct keeps the first of each incident, and counts the others. Several units can follow one about the whole network.
func distinct(all []headline, repeated *Tally) []headline {
	seen := map[string]bool{}
	return slices.DeleteFunc(all, func(h headline) bool {
		known := seen[h.ID]
		if seen[h.ID] = true; known {
			repeated.count(h.Severity)
		}
		return known
	})
}

// showing returns the routes of a single node whose survey is s.
func (r nodeRoutes) showing(s *survey) routes {
	return routes{r.Options, &surveyCache{latest: s, expires: time.Now().Add(time.Hour)}}
}

func (r nodeRoutes) status(c call) (Status, error) {
	s, missing := r.survey(c.request.Context(), overviewPatience)
	status, err := r.showing(s).status(c)
	if missing != nil {
		status.NotReady = cmp.Or(status.NotReady, missing.Error())
	}
	network, _ := r.reach() // a failure is the one above
	status.Banner = network.Warning
	return status, err
}

func (r nodeRoutes) stations(c call) ([]Station, error) {
	s, err := r.survey(c.request.Context(), takeoverPatience)
	if err != nil {
		return nil, err
	}
	return r.showing(s).stations(c)
}

// alerts merges the units' lists by time. Its cursor counts the alerts on earlier pages.
func (r nodeRoutes) alerts(c call) ([]json.RawMessage, error) {
	selection, err := incidentQuery(c)
	if err != nil {
		return nil, err
	}
	skipped, end := int(min(selection.Before, 1e8)), math.MaxInt
	if c.parameters.Del("before"); selection.Limit > 0 {
		end = skipped + min(selection.Limit, 1e8)
		c.parameters.Set("limit", strconv.Itoa(end+1)) // one more shows whether there is another page
	}
	found, err := gather[[]json.RawMessage](c.request.Context(), r, everyUnit, "/api/v1/alerts?"+c.parameters.Encode())
	if err != nil {
		return nil, err
	}
	// An event counts as no later than those before it in its unit's list, so that a longer list only adds to a shorter one.
	var all []headline
	for _, events := range found {
		list := headlines(events)
		for i := 1; i < len(list); i++ {
			if list[i].Time.After(list[i-1].Time) {
				list[i].Time = list[i-1].Time
			}
		}
		all = append(all, list...)
	}
	slices.SortStableFunc(all, func(a, b headline) int { return b.Time.Compare(a.Time) })
	if all = distinct(all, new(Tally)); len(all) > end {
		c.parameters.Set("limit", strconv.Itoa(selection.Limit))
		c.linkNext("before", strconv.Itoa(end))
	}
	page := []json.RawMessage{}
	for _, h := range all[min(skipped, len(all)):min(end, len(all))] {
		page = append(page, h.event)
	}
	return page, nil
}

func (r nodeRoutes) alert(c call) (json.RawMessage, error) {
	found, err := gather[json.RawMessage](c.request.Context(), r, everyUnit, "/api/v1/alerts/"+url.PathEscape(c.request.PathValue("id")))
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

// everything fetches all the pages of a list that is ordered by name.
func everything[T any](c call, r nodeRoutes, chosen choice, name func(T) string) (all []T, err error) {
	const pageSize = 1000
	parameters := c.request.URL.Query()
	parameters.Set("limit", strconv.Itoa(pageSize))
	for parameters.Del("after"); ; parameters.Set("after", name(all[len(all)-1])) {
		pages, err := gather[[]T](c.request.Context(), r, chosen, fmt.Sprint(c.request.URL.Path, "?", parameters.Encode()))
		if err != nil {
			return nil, err
		}
		if all = append(all, slices.Concat(pages...)...); len(pages) != 1 || len(pages[0]) < pageSize {
			slices.SortFunc(all, func(a, b T) int { return cmp.Compare(name(a), name(b)) })
			return pageByName(c, all, name)
		}
	}
}

func (r nodeRoutes) series(c call) ([]Series, error) {
	return everything(c, r, partitionOf(c.parameters.Get("station")), func(s Series) string { return s.Variable })
}

func (r nodeRoutes) groups(c call) ([]Group, error) {
	return everything(c, r, everyUnit, func(g Group) string { return g.Name })
}
