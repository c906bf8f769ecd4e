package detector

import "math"

// cause says whether an incident looks like the sensor or the water, going by
// the station's other variables: water that changes seldom changes in one way
// only. It says nothing unless they clearly moved, or clearly did not.
func (s *Station) cause(subject *series, in *incident, now int64) Cause {
	kind := in.change.kind
	// A sensor that loses power or is lifted from the water reads next to nothing.
	from, to := math.Abs(in.change.from), math.Abs(in.change.to)
	if kind == KindFlatline || in.change.abrupt && kind != KindVariance && to < from/20 {
		return CauseSensor
	}
	witnesses, stirred, unrest := 0, 0.0, 0.0
	for _, one := range s.series {
		track := &one.signal.Tracks[fast]
		if one != subject && track.Count >= 2*warmUp && math.Abs(float64(now-track.At(0).Time)) <= stirPoints*float64(track.Step) {
			witnesses++
			stirred = max(stirred, one.stir.at(one, now), one.stir.at(one, in.change.onset))
			unrest = max(unrest, one.unrest())
		}
	}
	const calmBelow, movedAbove, noticeable = 3, 5, 1.5
	switch {
	case witnesses == 0:
		return ""
	case kind == KindShift && stirred > noticeable, (kind == KindShift || kind == KindTrend) && !in.change.abrupt && unrest > movedAbove:
		return CauseWater // but not for a blip in several at once, which may as well be the logger
	case stirred > noticeable:
		return ""
	case in.change.abrupt, unrest < calmBelow && (kind == KindVariance || in.tier == int(slow)):
		return CauseSensor // but not for a quick rise, which a storm brings to one variable before the others
	}
	return ""
}

// unrest is how far the series' level has lately moved, as a multiple of its ordinary peaks.
func (s *series) unrest() float64 {
	most := 0.0
	for i := range s.channels {
		if c := &s.channels[i]; c.signed() && c.tier != fast {
			most = max(most, math.Abs(c.value)/c.prior.Median)
		}
	}
	return most
}

// troubled reports whether any incident is open at the station.
func (s *Station) troubled() bool {
	for _, one := range s.series {
		if one.incident.phase != calm {
			return true
		}
	}
	return s.together.phase != calm
}

// learningWeight is how much a series' peaks should now count towards its
// thresholds. A sudden event in another variable makes its own suspect too.
func (s *Station) learningWeight(subject *series, now int64) float64 {
	const incidentWeight, bystander = 0.6, 0.1
	if subject.incident.phase == open {
		return subject.incident.weight * incidentWeight
	}
	if now <= s.upset {
		return bystander
	}
	return 1
}
