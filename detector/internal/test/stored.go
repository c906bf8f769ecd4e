package test

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

// weighingName stands for what the shapes have in common, among the stored detectors.
const weighingName = "shapes"

// A storedKey is that by which a detector's state is found again.
type storedKey struct {
	name       string
	tier, span int
}

// key marks a shape by a negative span, which tells its state from that of an earlier detector with the same name.
func (s *Spec) key() storedKey {
	if s.weighs() {
		return storedKey{s.Name, int(s.Tier), -s.Span}
	}
	return storedKey{s.Name, int(s.Tier), s.Span}
}

// Code stores or restores s. Detectors are stored by name, so that the options and the catalogue may change in between.
func (s *Set) Code(c *codec.Coder) {
	for i := range c.Len(len(s.detectors) + 1) {
		key := storedKey{name: weighingName}
		if !c.Reading() && i < len(s.detectors) {
			key = s.detectors[i].key()
		}
		codec.String(c, &key.name)
		c.Int(&key.tier, &key.span)
		switch d := s.find(key); {
		case d != nil:
			c.Nested(d.code)
		case key.name == weighingName:
			c.Nested(s.weighing.code)
		default:
			c.Nested(nil)
		}
	}
}

func (s *Set) find(key storedKey) *Detector {
	for i := range s.detectors {
		if s.detectors[i].key() == key {
			return &s.detectors[i]
		}
	}
	return nil
}
