package coord

import (
	"encoding/json"

	"github.com/nats-io/nats.go"
)

// reportSubject carries what each shard tells all the others. Nothing stores it, so a shard repeats it.
const reportSubject = "gaugewatch.reports"

type reportMessage struct {
	Format int             `json:"format"`
	Shard  Shard           `json:"unit"`
	Report json.RawMessage `json:"report"`
}

// Report sends a report of the shard to every node, if the lease is held. It may be lost.
func (l *Lease) Report(report any) {
	text, err := json.Marshal(report)
	if err == nil {
		text, err = json.Marshal(reportMessage{format, l.shard, text})
	}
	if err == nil && l.Held() {
		_ = l.client.conn.Publish(reportSubject, text) // the others notice that reports are missing
	}
}

// HearReports passes on every shard's reports as JSON, one at a time, for as long as the connection lasts.
func (c *Client) HearReports(hear func(shard Shard, report []byte)) error {
	_, err := c.conn.Subscribe(reportSubject, func(message *nats.Msg) {
		var m reportMessage
		if json.Unmarshal(message.Data, &m) == nil && m.Format == format {
			hear(m.Shard, m.Report)
		}
	})
	return err
}
