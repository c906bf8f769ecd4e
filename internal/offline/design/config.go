package design

import (
	"math"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

// writeConfig makes the groups: block of the stations that have weight. It has
// no weights, since a live group estimates its own.
func (p *plan) writeConfig(name string) {
	comment := ""
	members := func(names []string) (series []string) {
		for _, name := range names {
			if p.Weights[name] == 0 {
				continue
			}
			if !strings.Contains(name, "/") {
				name, comment = name+"/value", "# Replace \"value\" with the name of each station's variable.\n"
			}
			series = append(series, name)
		}
		return series
	}
	type group struct {
		Name     string   `yaml:"name"`
		Targets  []string `yaml:"targets,flow"`
		Controls []string `yaml:"controls,flow,omitempty"`
		Change   float64  `yaml:"change,omitempty"`
	}
	change, _ := strconv.ParseFloat(strconv.FormatFloat(min(math.Abs(p.Test.Change), 1), 'g', 4, 64), 64)
	var block strings.Builder
	encoder := yaml.NewEncoder(&block)
	encoder.SetIndent(2)
	err := encoder.Encode(map[string][]group{"groups": {{name, members(p.Targets), members(p.Controls), change}}})
	if err == nil {
		_, err = config.Parse("the block", []byte(block.String()))
	}
	if err != nil {
		p.warnf("No config block is given, since a live group cannot take this design: %v.", err)
		return
	}
	p.Config = comment + block.String()
}
