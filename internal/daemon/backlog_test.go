package daemon

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlyALastingBacklogStopsTheHeartbeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b backlogGauge
		for _, c := range []struct {
			age, lasting     time.Duration
			shown, heartbeat bool
		}{
			{time.Second, time.Hour, false, true},
			{time.Minute, time.Hour, true, true},
			{24 * time.Hour, 4 * time.Minute, true, true},
			{6 * time.Minute, time.Minute, true, false},
			{4 * time.Minute, 0, true, true},
		} {
			b.set(7, c.age)
			time.Sleep(c.lasting)
			if got := b.condition(); (got.Backlog.Messages == 7) != c.shown || (got.NoHeartbeat == "") != c.heartbeat || got.NotReady != "" {
				t.Errorf("%+v gives %+v", c, got)
			}
		}
	})
}
