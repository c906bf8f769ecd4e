package metrics

// Cluster is what one node knows of its cluster.
type Cluster struct {
	Node, Config               string
	Owned                      []string // those that run on it
	Nodes, OtherConfigs, Units int
}

func (g *gauges) setCluster(c *Cluster) {
	if c == nil {
		return
	}
	g.gauge("cluster_node_info", "Always 1; the labels give the node's name and a digest of its config.", "node", "config")(1, c.Node, c.Config)
	g.gauge("cluster_nodes", "Nodes that are alive, as this one sees them.")(float64(c.Nodes))
	g.gauge("cluster_nodes_with_other_config", "Nodes whose config differs from this one's.")(float64(c.OtherConfigs))
	g.gauge("cluster_units", "Partitions and groups that need an owner.")(float64(c.Units))
	owned := g.gauge("cluster_unit_owned", "1 for each unit that runs on this node.", "unit")
	for _, unit := range c.Owned {
		owned(1, unit)
	}
}
