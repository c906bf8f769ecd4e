package publish

import (
	"context"
	"log/slog"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/broker/receipt"
)

const (
	// A follower looks for dropped readings at the first pace, and after logging some waits for the second.
	checkDropsEvery, logDropsEvery = 250 * time.Millisecond, time.Minute
	// lastReceiptsWait is how long a follower that is stopping waits for news of its last readings.
	lastReceiptsWait = time.Second
)

// logDrops logs the readings that the daemon finds late or rejects, until stop is called.
// Call that from the goroutine that uses the publisher.
func (p *Publisher) logDrops(ctx context.Context, log *slog.Logger) (stop func()) {
	var logged receipt.Receipt
	logNew := func(total receipt.Receipt) bool {
		fresh := receipt.Receipt{Late: total.Late - logged.Late, Rejected: total.Rejected - logged.Rejected}
		if fresh.Judged() <= 0 {
			return false
		}
		for reason, count := range total.Reasons {
			fresh.AddReason(reason, count-logged.Reasons[reason])
		}
		attributes := []any{"late", fresh.Late, "rejected", fresh.Rejected}
		if reasons := fresh.MainReasons(); len(reasons) > 0 && fresh.Reasons[reasons[0]] > 0 {
			attributes = append(attributes, "main_reason", reasons[0])
		}
		log.Warn("the daemon dropped readings", attributes...)
		logged = total
		return true
	}
	logging, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for pause := checkDropsEvery; sleep(logging, pause) == nil; {
			if pause = checkDropsEvery; logNew(p.sender.receipts.total()) {
				pause = logDropsEvery
			}
		}
	}()
	return func() {
		cancel()
		<-done
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastReceiptsWait)
		defer cancel()
		logNew(p.Await(last, lastReceiptsWait).Receipt)
	}
}
