package decide

// SetBack allows for a clock that has been put back to the given time, so that no wait is counted from a later one.
func (c *Incident) SetBack(now int64) {
	c.since, c.change.onset, c.change.advanced = min(c.since, now), min(c.change.onset, now), min(c.change.advanced, now)
	c.earlier.firstSpike, c.earlier.lastSpike = min(c.earlier.firstSpike, now), min(c.earlier.lastSpike, now)
}

// DropPending forgets an incident that has yet to open, because its readings were taken back.
func (c *Incident) DropPending() {
	if c.phase == pending {
		*c = Incident{earlier: c.earlier}
	}
}

// SetBack is as for an [Incident].
func (c *StationIncident) SetBack(now int64) {
	c.since, c.latest = min(c.since, now), min(c.latest, now)
}
