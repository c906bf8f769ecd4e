package publish

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/internal/broker/receipt"
)

// DefaultPatience suits Await. It outlasts a takeover in a cluster.
const DefaultPatience = 15 * time.Second

const (
	// answerTimeout is how long a publisher waits for a first sign of a daemon.
	answerTimeout = 2 * time.Second
	// mostReaders bounds the daemons whose receipts are kept apart.
	mostReaders = 16
)

// receipts adds up what daemons say of one publisher's readings.
type receipts struct {
	inbox string
	// arrived holds a token after each message to the inbox.
	arrived chan struct{}

	mu       sync.Mutex
	byReader map[string]*receipt.Receipt
	noDaemon bool // the server has said that nobody takes requests
}

func newReceipts(id string) *receipts {
	r := &receipts{arrived: make(chan struct{}, 1), byReader: map[string]*receipt.Receipt{}}
	r.inbox, _ = receipt.Inbox(id)
	return r
}

func (r *receipts) listen(conn *nats.Conn) error {
	_, err := conn.Subscribe(r.inbox, r.receive)
	return err
}

func (r *receipts) receive(message *nats.Msg) {
	const noResponders = "503"
	var one receipt.Receipt
	err := json.Unmarshal(message.Data, &one)
	r.mu.Lock()
	defer r.mu.Unlock()
	switch total := r.byReader[one.Reader]; {
	case err != nil:
		r.noDaemon = message.Header.Get("Status") == noResponders
	case total != nil:
		total.Add(&one)
	case len(r.byReader) < mostReaders:
		r.byReader[one.Reader] = &one
	}
	select {
	case r.arrived <- struct{}{}:
	default:
	}
}

// total returns the counts of the daemon that has judged the most.
func (r *receipts) total() (total receipt.Receipt) {
	r.mu.Lock()
	defer r.mu.Unlock()
	most := new(receipt.Receipt)
	for _, one := range r.byReader {
		if one.Judged() > most.Judged() {
			most = one
		}
	}
	total.Add(most)
	return total
}

func (r *receipts) answers() (daemonAnswered, noDaemon bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.byReader) > 0, r.noDaemon
}

// Await returns what became of the stored readings. It waits until all are judged, or until
// patience has passed without news of them. It waits only briefly if no daemon answers.
// The publisher must have Options.Receipts.
func (p *Publisher) Await(ctx context.Context, patience time.Duration) Outcome {
	r, conn := p.sender.receipts, p.sender.conn
	// A login that may not ask gets no answer, but may still get receipts.
	waiting := patience > 0 && conn != nil && conn.PublishRequest(receipt.AskSubject, r.inbox, nil) == nil
	for {
		answered, noDaemon := r.answers()
		outcome := Outcome{Stored: p.Stored(), Receipt: r.total(), answered: answered && !noDaemon, waited: patience > 0}
		if !waiting || noDaemon || outcome.Judged() >= outcome.Stored {
			return outcome
		}
		timeout := patience
		if !answered {
			timeout = min(timeout, answerTimeout)
		}
		select {
		case <-r.arrived:
			continue
		case <-time.After(timeout):
		case <-p.sender.closed:
		case <-ctx.Done():
		}
		waiting = false
	}
}
