package cluster

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/cluster/coord"
)

func TestATakeoverIsAllowedItsTime(t *testing.T) {
	shard := coord.Partition(0)
	view := func(report string, owner string) *coord.View {
		return &coord.View{Nodes: []coord.Node{{ID: "a", Health: []byte(report)}}, Shards: []coord.Shard{shard}, Owners: map[coord.Shard]string{shard: owner}}
	}
	synctest.Test(t, func(t *testing.T) {
		h := new(othersHealth)
		for _, c := range []struct {
			what    string
			view    *coord.View
			lasting time.Duration
			want    string
		}{
			{"it works", view(`{"working":["partition/0"]}`, "a"), time.Hour, "<nil>"},
			{"it has no owner", view(`{}`, ""), 14 * time.Second, "<nil>"},
			{"its new owner cannot run it", view(`{}`, "a"), time.Second, "no node has got partition/0 to work"},
			{"a release without reports owns it", view("", "a"), time.Hour, "<nil>"},
		} {
			h = h.after(c.view, "self")
			time.Sleep(c.lasting)
			if got := fmt.Sprint(h.overdue()); got != c.want {
				t.Errorf("when %s: got %s, want %s", c.what, got, c.want)
			}
		}
	})
}
