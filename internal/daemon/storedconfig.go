package daemon

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/state"
)

// storedConfigs spares a host's pipelines from each parsing the same stored config. It is safe for concurrent use.
type storedConfigs struct {
	mu     sync.Mutex
	bundle []byte
	latest *config.Config
}

// load returns the config of a store's last commit, which is usually the present one.
func (s *storedConfigs) load(store *state.Store, present *config.Config) (*config.Config, error) {
	bundle, err := store.Config()
	if err != nil || bytes.Equal(bundle, present.Bundle()) {
		return present, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.latest == nil || !bytes.Equal(bundle, s.bundle) {
		s.bundle = bundle
		s.latest, err = config.FromBundle(bundle)
	}
	return s.latest, err
}

// checkEmpty refuses to start on an empty file if that would discard what cannot be put back.
func (p *Pipeline) checkEmpty(cfg, stored *config.Config) error {
	if !cfg.Empty() {
		return nil
	}
	if count := len(stored.Groups) + len(stored.Watersheds); count > 0 {
		return cfg.RefuseEmpty(fmt.Sprintf("discard what the stored groups and watershed models have learned (%d in all)", count))
	}
	waiting, err := p.options.Store.Waiting()
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(waiting)) {
		if waiting[name] > 0 && name != "nats" { // which every config has
			return cfg.RefuseEmpty(fmt.Sprintf("discard the alerts that are waiting for %s (%d)", name, waiting[name]))
		}
	}
	if stored != cfg {
		p.options.Logger.Warn("the config file is empty, so the limits and other settings of the previous run do not apply; put them back and reload", "path", cfg.Paths()[0])
	}
	return nil
}
