package api

import (
	"cmp"
	"context"
	"maps"
	"net/http"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/web"
)

// namesPath gives a shard's web.Known. Nodes of different releases must agree on it.
const namesPath = "/names"

func everyPartition(d Directory, shard coord.Shard) bool { return !everyGroup(d, shard) }

// Known serves a web.NameCheck, with this node's config. It fails unless every partition answers.
func (r *Routes) Known(ctx context.Context) (web.Known, error) {
	ctx, cancel := context.WithTimeout(ctx, overviewTimeout)
	defer cancel()
	directory, err := r.directory()
	known := web.Known{Series: config.Names{}, Config: directory.Config}
	for _, a := range ask[web.Known](ctx, r, everyPartition, http.MethodGet, namesPath, nil) {
		maps.Copy(known.Series, a.body.Series)
		known.Windows, err = append(known.Windows, a.body.Windows...), cmp.Or(err, a.err)
	}
	return known, err
}
