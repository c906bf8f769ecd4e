package daemon

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/internal/broker/receipt"
	"github.com/gaugewatch/gaugewatch/internal/engine"
)

// receiptFor returns the commit's receipt for a message's sender, or nil if the message asks for none.
func (c *commit) receiptFor(sender string) *receipt.Receipt {
	if sender == "" {
		return nil
	}
	if c.receipts == nil {
		c.receipts = map[string]*receipt.Receipt{}
	}
	if c.receipts[sender] == nil {
		c.receipts[sender] = new(receipt.Receipt)
	}
	return c.receipts[sender]
}

// countForSenders fills a commit's receipts from the outcomes of its observations, and from its rejections.
func (p *processor) countForSenders(c *commit, outcomes []engine.Outcome) {
	from := 0
	for m, end := range p.ends {
		if r := c.receiptFor(c.Messages[m].Sender); r != nil {
			for i := from; i < end; i++ {
				p.countOutcome(r, &p.observations[i], outcomes[i])
			}
		}
		from = end
	}
	for i := range c.rejections {
		rejected := &c.rejections[i]
		r := c.receiptFor(rejected.message.Sender)
		if r == nil || rejected.retracted { // a retracted reading may be another sender's
			continue
		}
		if r.AddReason(rejected.reason, 1); rejected.reading == nil {
			r.Rejected++
		} else if rejected.reason == engine.ReasonBuffered {
			r.Buffered++
		}
	}
}

func (p *processor) countOutcome(r *receipt.Receipt, o *engine.Observation, outcome engine.Outcome) {
	switch outcome {
	case engine.Accepted:
		r.Accepted++
	case engine.Duplicate:
		r.Duplicate++
	case engine.Conflict:
		r.Duplicate++
		r.Conflicts++
	case engine.Late:
		if r.Late++; p.engine.HasForgotten(o.Station, o.Variable, o.Time) {
			r.Forgotten++
		}
	case engine.Rejected:
		r.Rejected++
	}
}

func (w *writer) publishReceipts(c *commit) {
	for sender, r := range c.receipts {
		if inbox, ok := receipt.Inbox(sender); ok && r.Judged() > 0 {
			r.Reader = w.reader
			w.publish(inbox, r)
		}
	}
}

// readerName serves as receipt.Receipt.Reader, and is the same after a restart.
func (p *Pipeline) readerName() string {
	if p.options.Scope != nil {
		return "cluster"
	}
	// Without either, two daemons may share a name, and a sender then counts its readings twice.
	host, _ := os.Hostname()
	folder, _ := filepath.Abs(p.host.options.DataDir)
	sum := sha256.Sum256([]byte(host + "\n" + folder))
	return hex.EncodeToString(sum[:6])
}

// answerSenders lets senders know that the stream is being read, until stop is called.
func (p *Pipeline) answerSenders() (stop func(), err error) {
	subscription, err := p.host.Conn.QueueSubscribe(receipt.AskSubject, "gaugewatch", func(request *nats.Msg) {
		if receipt.IsInbox(request.Reply) {
			p.writer.publish(request.Reply, receipt.Receipt{Reader: p.writer.reader})
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err // it fails only once the connection is closed
}
