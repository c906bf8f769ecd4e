package cluster

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/gaugewatch/gaugewatch/internal/cluster/api"
	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

func (n *node) routes() http.Handler {
	all := api.New(n.directory)
	n.names = web.NewNameCheck(all.Known, n.log)
	return web.Handler(web.Options{
		Reader: all, Control: all, Names: n.names, Append: n.host.Append, Metrics: n.host.Metrics.Handler(), Version: n.options.Version,
		Ready: n.host.Ready, Trouble: n.host.Trouble,
		Backup: func(func(io.Reader, int64)) error {
			return errors.New("a cluster's state is in NATS, and no node has all of it; docs/guides/cluster.md says how to back it up")
		},
	})
}

func (n *node) directory() (api.Directory, error) {
	view := n.view.Load()
	if view == nil {
		return api.Directory{}, daemon.ErrStarting
	}
	d := api.Directory{Client: n.client, Layout: n.layout, Shards: slices.DeleteFunc(slices.Clone(view.Shards), func(s coord.Shard) bool { return !view.Wanted(s) })}
	n.mu.Lock()
	d.Config = n.config
	n.mu.Unlock()
	if differing := n.otherConfigs(view); len(differing) > 0 {
		d.Warning = fmt.Sprintf("The config of %s differs from that of %s.", n.name, strings.Join(differing, ", "))
	}
	return d, nil
}
