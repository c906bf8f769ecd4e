package delivery

import (
	"maps"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/state"
)

// predecessors returns, by the name of a new endpoint, the departing one whose waiting
// alerts it takes over. An endpoint that is named after its URL changes its name when
// the URL is corrected, and that must not cost it its alerts. Where several of a kind
// depart, the one furthest behind is chosen, since a repeat does less harm than a loss.
func predecessors(store *state.Store, settings Settings) (map[string]string, error) {
	waiting, err := store.Waiting()
	if err != nil {
		return nil, err
	}
	names, chosen := settings.names(), map[string]string{}
	for _, endpoint := range settings.Endpoints {
		if _, known := waiting[endpoint.Name]; known {
			continue
		}
		most := 0
		for _, old := range slices.Sorted(maps.Keys(waiting)) {
			name, sameKind := strings.CutPrefix(old, endpoint.Kind+":")
			// No name that a person gives has a port or a path in it.
			unnamed := endpoint.Unnamed || strings.ContainsAny(name, ":/") || endpoint.URL != nil && name == endpoint.URL.Host
			if sameKind && unnamed && !slices.Contains(names, old) && waiting[old] > most {
				chosen[endpoint.Name], most = old, waiting[old]
			}
		}
	}
	return chosen, nil
}

// setDestinations makes the settings' destinations the readers of the outbox.
func (r *Router) setDestinations(settings Settings) error {
	store, log := r.options.Store, r.options.Logger
	inherited, err := predecessors(store, settings)
	if err != nil {
		return err
	}
	if err := store.CopyDestinations(inherited); err != nil {
		return err
	}
	abandoned, err := store.SetDestinations(settings.names())
	if err != nil {
		return err
	}
	r.inherited = inherited
	for name, old := range inherited {
		log.Info("a destination takes over the waiting alerts of the one that it replaces", "destination", name, "replaces", old)
		delete(abandoned, old)
	}
	for name, count := range abandoned {
		log.Warn("a destination has left the config with alerts undelivered", "destination", name, "count", count)
	}
	return nil
}

// Predecessors returns what the latest Apply gave to [state.Store.CopyDestinations], for those who replicate the store.
func (r *Router) Predecessors() map[string]string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.inherited
}
