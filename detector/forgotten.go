package detector

import "time"

// HasForgotten reports whether a time is too long ago for a series to know if it had a reading then.
// A reading at such a time is Late, even if it is a repeat. Gaps and uneven times shorten a series' memory.
func (s *Station) HasForgotten(variable string, at time.Time) bool {
	for _, one := range s.series {
		if one.variable == variable {
			return one.order.HasForgotten(at.UnixMicro())
		}
	}
	return false
}
