package config

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/models/maps"
)

const defaultOutlierWindow = 5

// validate records at the node what the detectors have against the settings read from it.
func (n node) validate(settings detector.Settings) bool {
	err := settings.Validate()
	if err != nil {
		n.failf("%v", err)
	}
	return err == nil
}

func readDetectors(_ *parser, list node) (string, func(*Series)) {
	names := []string{} // not nil, which would mean the default ones
	for _, n := range list.items() {
		if name, ok := n.text("a detector's name"); ok && n.validate(detector.Settings{Detectors: []string{name}}) {
			names = append(names, name)
		}
	}
	return showList(names), func(s *Series) { s.Detectors = names }
}

func readSignal(_ *parser, n node) (string, func(*Series)) {
	name, _ := n.text("auto, level, counter, angle, state or rain")
	n.validate(detector.Settings{Signal: detector.Signal(name)})
	return name, func(s *Series) { s.Signal = detector.Signal(name) }
}

func readOutlierWindow(p *parser, n node) (string, func(*Series)) {
	window := n.count()
	n.validate(detector.Settings{OutlierWindow: window})
	p.windows[window] = true
	return strconv.Itoa(window), func(s *Series) { s.OutlierWindow = window }
}

// A modelUse is one mention of a model file.
type modelUse struct {
	node
	name  string
	model *maps.Model
}

func readModels(p *parser, list node) (string, func(*Series)) {
	var models []*maps.Model
	var shown []string
	for _, n := range list.items() {
		name, ok := n.text("the path of a model file")
		if !ok {
			continue
		}
		model, err := p.model(name)
		if err != nil {
			n.failf("cannot use %s: %v", name, err)
			continue
		}
		if !n.validate(detector.Settings{Models: []*maps.Model{model}}) {
			continue
		}
		spec := model.Spec()
		if slices.ContainsFunc(models, func(earlier *maps.Model) bool { return sameRole(earlier.Spec(), spec) }) {
			n.failf("%s is the second %s model in this list, and would not be used; keep one", name, spec.Anomaly)
		}
		p.models = append(p.models, modelUse{n, name, model})
		models, shown = append(models, model), append(shown, fmt.Sprintf("%s (%s)", name, spec))
	}
	return showList(shown), func(s *Series) { s.Models = models }
}

// sameRole reports whether two models serve the same test. Each outlier window is a test of its own.
func sameRole(a, b maps.Spec) bool {
	return a.Anomaly == b.Anomaly && (a.Anomaly != maps.Outlier || a.Length == b.Length)
}

// model loads a file once, however often it is named.
func (p *parser) model(name string) (*maps.Model, error) {
	for _, use := range p.models {
		if use.name == name {
			return use.model, nil
		}
	}
	data, err := p.readFile(name)
	if err != nil {
		return nil, err
	}
	p.files[name] = data
	return maps.Read(bytes.NewReader(data))
}

// checkWindows refuses an outlier model whose window no series can have.
func (p *parser) checkWindows(defaults Series) {
	if defaults.OutlierWindow == 0 {
		p.windows[defaultOutlierWindow] = true
	}
	for _, use := range p.models {
		if spec := use.model.Spec(); spec.Anomaly == maps.Outlier && !p.windows[spec.Length] {
			use.failf("%s is for windows of %d readings, and would not be used; set outlier_window: %d", use.name, spec.Length, spec.Length)
		}
	}
}
