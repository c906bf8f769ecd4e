package detector

import "math"

func outlierScore(s *series, back int) float64 {
	track := &s.signal.Tracks[fast]
	return math.Abs(jump(track, back)) / track.At(back).Scale
}
