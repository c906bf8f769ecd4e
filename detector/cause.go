package detector

import "math"

// cause says whether an incident looks like the sensor or the water. A stuck
// value and noise come from sensors. A change of level is judged by the
// station's other variables: water that changes seldom changes in one way only.
func (s *Station) cause(subject *series, in *incident, now int64) Cause {
	if kind := in.change.kind; kind == KindFlatline || kind == KindVariance {
		return CauseSensor
	}
	witnesses, moved := 0, 0
	for _, one := range s.series {
		track := &one.signal.Tracks[fast]
		if one == subject || track.Count < 2*warmUp || math.Abs(float64(now-track.At(0).Time)) > stirPoints*float64(track.Step) {
			continue
		}
		witnesses++
		height := max(one.stir.at(one, now), one.stir.at(one, in.change.onset))
		if in.tier != int(fast) {
			height = one.stir.slow
		}
		if height > 1 {
			moved++
		}
	}
	switch {
	case moved > 0 && in.change.kind != KindOutlier: // a blip in several at once may as well be the logger
		return CauseWater
	case moved == 0 && witnesses > 0:
		return CauseSensor
	}
	return ""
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
	if subject.incident.phase == open {
		return subject.incident.weight * incidentWeight
	}
	if now <= s.upset {
		return bystander
	}
	return 1
}
