package engine

import "github.com/gaugewatch/gaugewatch/internal/config"

// Names returns a copy of the names of all the series.
func (e *Engine) Names() config.Names {
	names, variables := make(config.Names, len(e.stations)), make([]string, 0, e.seriesCount)
	for _, st := range e.stations {
		first := len(variables)
		for _, s := range st.series {
			variables = append(variables, s.variable)
		}
		names[st.name] = variables[first:len(variables):len(variables)]
	}
	return names
}

// AddedWindows returns the windows that AddWindow added. Do not modify them.
func (e *Engine) AddedWindows() []config.Window { return e.network.Windows }
