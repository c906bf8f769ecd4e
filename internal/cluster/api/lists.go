package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// A keyedEvent is an event with the fields that order it among others.
type keyedEvent struct {
	ID       string
	Severity detector.Severity
	Time     time.Time
	event    json.RawMessage
}

func withKeys(events []json.RawMessage) []keyedEvent {
	all := make([]keyedEvent, len(events))
	for i, event := range events {
		_ = json.Unmarshal(event, &all[i]) // one that is not understood goes last
		all[i].event = event
	}
	return all
}

// distinct keeps the first of each incident, and counts the others. Several shards can have one about the whole network, from an earlier release.
func distinct(all []keyedEvent) (kept []keyedEvent, repeated web.Counts) {
	seen := map[string]bool{}
	kept = slices.DeleteFunc(all, func(e keyedEvent) bool {
		known := seen[e.ID]
		if seen[e.ID] = true; known {
			repeated.Add(e.Severity)
		}
		return known
	})
	return kept, repeated
}

// Alerts merges the shards' lists by time. Its cursor counts the alerts on earlier pages.
func (r *Routes) Alerts(c web.Call) ([]json.RawMessage, error) {
	selection, err := web.IncidentQuery(c)
	if err != nil {
		return nil, err
	}
	skipped, end := int(min(selection.Before, 1e8)), math.MaxInt
	if c.Parameters.Del("before"); selection.Limit > 0 {
		end = skipped + min(selection.Limit, 1e8)
		c.Parameters.Set("limit", strconv.Itoa(end+1)) // one more shows whether there is another page
	}
	found, err := get[[]json.RawMessage](c.Request.Context(), r, everyShard, "/api/v1/alerts?"+c.Parameters.Encode())
	if err != nil {
		return nil, err
	}
	// An event counts as no later than those before it in its shard's list, so that a longer list only adds to a shorter one.
	var all []keyedEvent
	for _, events := range found {
		list := withKeys(events)
		for i := 1; i < len(list); i++ {
			if list[i].Time.After(list[i-1].Time) {
				list[i].Time = list[i-1].Time
			}
		}
		all = append(all, list...)
	}
	slices.SortStableFunc(all, func(a, b keyedEvent) int { return b.Time.Compare(a.Time) })
	if all, _ = distinct(all); len(all) > end {
		c.Parameters.Set("limit", strconv.Itoa(selection.Limit))
		c.LinkNext("before", strconv.Itoa(end))
	}
	page := []json.RawMessage{}
	for _, e := range all[min(skipped, len(all)):min(end, len(all))] {
		page = append(page, e.event)
	}
	return page, nil
}

// Alert implements web.Reader.
func (r *Routes) Alert(c web.Call) (json.RawMessage, error) {
	found, err := get[json.RawMessage](c.Request.Context(), r, everyShard, "/api/v1/alerts/"+url.PathEscape(c.Request.PathValue("id")))
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

// allPages fetches all the pages of a list that is ordered by name.
func allPages[T any](c web.Call, r *Routes, selected selector, name func(T) string) (all []T, err error) {
	const pageSize = 1000
	parameters := c.Request.URL.Query()
	parameters.Set("limit", strconv.Itoa(pageSize))
	for parameters.Del("after"); ; parameters.Set("after", name(all[len(all)-1])) {
		pages, err := get[[]T](c.Request.Context(), r, selected, fmt.Sprint(c.Request.URL.Path, "?", parameters.Encode()))
		if err != nil {
			return nil, err
		}
		if all = append(all, slices.Concat(pages...)...); len(pages) != 1 || len(pages[0]) < pageSize {
			slices.SortFunc(all, func(a, b T) int { return cmp.Compare(name(a), name(b)) })
			return web.PageByName(c, all, name)
		}
	}
}

// Series implements web.Reader.
func (r *Routes) Series(c web.Call) ([]web.Series, error) {
	return allPages(c, r, partitionOf(c.Parameters.Get("station")), func(s web.Series) string { return s.Variable })
}

// Groups implements web.Reader.
func (r *Routes) Groups(c web.Call) ([]web.Group, error) {
	return allPages(c, r, everyShard, func(g web.Group) string { return g.Name })
}
