package daemon

import (
	"time"

	"github.com/gaugewatch/gaugewatch/detector"
	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// An undecodable is a message, or an item of one, that gave no reading.
type undecodable struct {
	station, variable, reason string
	stored                    time.Time
}

func (p *processor) decode(c *commit) {
	p.observations, p.ends, p.undecodable = p.observations[:0], p.ends[:0], p.undecodable[:0]
	for _, message := range c.Messages {
		var rejections []ingest.Rejection
		p.decoded, rejections = p.decoder.Decode(p.decoded[:0], message)
		if p.scope != nil {
			p.decoded, rejections = p.scope.Readings(p.decoded, rejections)
		}
		for _, o := range p.decoded {
			reading := detector.Reading{Station: o.Station, Variable: o.Variable, Time: o.Time, Value: o.Value, Unit: o.Unit}
			p.observations = append(p.observations, engine.Observation{Reading: reading, Stored: message.Stored})
		}
		p.ends = append(p.ends, len(p.observations))
		for _, r := range rejections {
			c.rejections = append(c.rejections, rejection{message: message, reason: r.Reason, original: r.Original})
			p.undecodable = append(p.undecodable, undecodable{r.Station, r.Variable, r.Reason, message.Stored})
		}
		c.Outcomes[engine.Rejected] += len(rejections)
	}
}

func (p *processor) countUndecodable() {
	for _, u := range p.undecodable {
		p.engine.Undecodable(u.station, u.variable, u.reason, u.stored)
	}
}
