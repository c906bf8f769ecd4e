package admit

// HasForgotten reports whether a time is before all that are remembered, when earlier ones may have been dropped.
func (o *Order) HasForgotten(time int64) bool {
	return len(o.times.runs) == mostRuns && time < o.times.runs[0].first
}
