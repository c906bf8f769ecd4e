package api

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/web"
)

// overviewTimeout is shorter than takeoverTimeout, since the status can say what it lacks.
const overviewTimeout = 4 * time.Second

// Status has what the shards that answer know, and names a missing one in NotReady.
func (r *Routes) Status(c web.Call) (web.Status, error) {
	overview, missing := r.overview(c.Request.Context(), overviewTimeout)
	status := overview.Status
	if missing != nil {
		status.NotReady = missing.Error()
	}
	directory, _ := r.directory() // a failure is the one above
	status.Banner = directory.Warning
	return status, nil
}

// Stations implements web.Reader.
func (r *Routes) Stations(c web.Call) ([]web.Station, error) {
	overview, err := r.overview(c.Request.Context(), takeoverTimeout)
	if err != nil {
		return nil, err
	}
	return overview.Search(c)
}

// overview joins the shards' overviews. With an error, it has those of the shards that answered.
func (r *Routes) overview(ctx context.Context, timeout time.Duration) (*web.Overview, error) {
	start := time.Now()
	r.mu.Lock()
	cached, fresh := r.latest, start.Before(r.expires)
	r.mu.Unlock()
	if fresh {
		return cached, nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	joined, err := join(ask[web.Overview](ctx, r, everyShard, http.MethodGet, overviewPath, nil))
	if err == nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.latest, r.expires = joined, time.Now().Add(min(web.OverviewLifetime(time.Since(start)), time.Duration(len(joined.Stations))*time.Millisecond))
	}
	return joined, err
}

// join adds up the partitions' stations, and counts groups' incidents for their members. It returns the first error too.
func join(answers []answer[web.Overview]) (joined *web.Overview, err error) {
	joined = &web.Overview{}
	total := &joined.Status
	var members []web.Station
	for _, a := range answers {
		err = cmp.Or(err, a.err)
		part := &a.body.Status
		addCounts(&total.Open, part.Open)
		total.Urgent = append(total.Urgent, part.Urgent...)
		if _, isGroup := a.shard.Group(); isGroup {
			members = append(members, a.body.Stations...)
			continue
		}
		joined.Stations = append(joined.Stations, a.body.Stations...)
		total.Stations += part.Stations
		total.Series += part.Series
		total.Learning += part.Learning
		total.Stale += part.Stale
	}
	joined.Index()
	for _, member := range members {
		if station := joined.Station(member.Name); station != nil {
			addCounts(&station.Open, member.Open)
		}
	}
	rankUrgent(total)
	return joined, err
}

// rankUrgent keeps the most urgent incidents in order, and counts once each that several shards have listed.
func rankUrgent(status *web.Status) {
	urgent := withKeys(status.Urgent)
	slices.SortStableFunc(urgent, func(a, b keyedEvent) int {
		return cmp.Or(cmp.Compare(web.Rank(a.Severity), web.Rank(b.Severity)), b.Time.Compare(a.Time))
	})
	urgent, repeated := distinct(urgent)
	addCounts(&status.Open, web.Counts{Critical: -repeated.Critical, Warning: -repeated.Warning, Info: -repeated.Info})
	status.Urgent = []json.RawMessage{}
	for _, e := range urgent[:min(len(urgent), web.MaxUrgent)] {
		status.Urgent = append(status.Urgent, e.event)
	}
}

func addCounts(to *web.Counts, more web.Counts) {
	to.Critical, to.Warning, to.Info = to.Critical+more.Critical, to.Warning+more.Warning, to.Info+more.Info
}
