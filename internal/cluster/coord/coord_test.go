package coord

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/broker"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAFormerOwnerCanWriteNothing(t *testing.T) {
	server := must(broker.Start(broker.Options{Listen: "127.0.0.1:0", StoreDir: t.TempDir()}))
	defer server.Close()
	conn := must(broker.Connect(server.URL(), broker.ConnectOptions{}))
	defer conn.Close()
	ctx, layout, shard := t.Context(), Layout{Partitions: 1}, Partition(0)
	acquire := func() *Lease {
		c := must(Open(ctx, conn, 1))
		return must(c.Acquire(ctx, must(c.ReadView(ctx, layout)), shard, layout))
	}

	old := must(acquire().Fence(ctx))
	check(t, old.Append(ctx, []byte("in the snapshot")))
	check(t, old.Compact(ctx, old.Position(), strings.NewReader("snapshot")))
	large := bytes.Repeat([]byte("x"), 3<<20)
	check(t, old.Append(ctx, large))
	slow := acquire() // and is paused before it has fenced the log
	present := must(acquire().Fence(ctx))

	_, fenceErr := slow.Fence(ctx)
	for what, err := range map[string]error{
		"fence": fenceErr, "append": old.Append(ctx, []byte("stale")), "compact": old.Compact(ctx, old.Position(), strings.NewReader("stale")),
	} {
		if !errors.Is(err, ErrLost) {
			t.Errorf("a former owner's %s gave %v", what, err)
		}
	}
	if old.lease.Held() || !present.lease.Held() {
		t.Error("the wrong lease is held")
	}
	check(t, present.Append(ctx, []byte("new")))

	next := must(acquire().Fence(ctx))
	var snapshot bytes.Buffer
	var entries [][]byte
	check(t, next.Download(ctx, &snapshot))
	check(t, next.Replay(ctx, func(entry []byte) error { entries = append(entries, entry); return nil }))
	if snapshot.String() != "snapshot" || !slices.EqualFunc(entries, [][]byte{large, []byte("new")}, bytes.Equal) {
		t.Errorf("the next owner got %q and %.20q", &snapshot, entries)
	}
}

func TestAJoiningNodeTakesOnlyItsShare(t *testing.T) {
	for partitions := 1; partitions <= 20; partitions++ {
		v := &View{}
		v.listShards(Layout{Partitions: partitions})
		for nodes := 1; nodes <= 6; nodes++ {
			id := strconv.Itoa(nodes)
			v.Nodes = append(v.Nodes, Node{ID: id})
			assigned, load := v.Assign(), map[string]int{}
			for shard, owner := range assigned {
				if load[owner]++; owner != v.Owners[shard] && owner != id {
					t.Fatalf("%d partitions, %d nodes: %s moved between old nodes", partitions, nodes, shard)
				}
			}
			for _, n := range v.Nodes {
				if extra := load[n.ID] - partitions/nodes; extra < 0 || extra > 1 {
					t.Fatalf("%d partitions, %d nodes: the shares are %v", partitions, nodes, load)
				}
			}
			if v.Owners = assigned; len(assigned) != partitions || !maps.Equal(v.Assign(), assigned) {
				t.Fatalf("%d partitions, %d nodes: the assignment does not settle", partitions, nodes)
			}
		}
	}
}

// The values are FNV-1a's published test vectors. A change would put stations in partitions that lack their state.
func TestPartitionsNeverMove(t *testing.T) {
	layout := Layout{Partitions: 251}
	if layout.PartitionOf("a") != 0xe40c292c%251 || layout.PartitionOf("foobar") != 0xbf9cf968%251 {
		t.Error("a station has changed partition")
	}
}
