package daemon

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/state"
)

func TestANewConfigKeepsThePlaceOfEachNamedDestination(t *testing.T) {
	taken := make(chan string, 8)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		taken <- r.URL.Path
	}))
	defer server.Close()
	parse := func(webhooks string) *config.Config {
		cfg, err := config.Parse("c.yaml", fmt.Appendf(nil, "alerting: {webhooks: ["+webhooks+"]}", server.URL))
		must(t, err)
		return cfg
	}
	d, err := Start(t.Context(), Options{
		Config:  parse(`{name: kept, url: "%s/down"}, {name: gone, url: "%[1]s/down"}`),
		DataDir: t.TempDir(), HTTP: "127.0.0.1:0", NATSListen: "127.0.0.1:0", Logger: quiet(),
	})
	must(t, err)
	defer func() { must(t, d.Close()) }()
	must(t, d.store.Commit(state.Change{Outbox: [][]byte{[]byte(`{"id":"a","outbox_only":"pagers"}`)}}))
	d.router.Start()

	if d.pipeline.applyAlerting(parse(`{name: new, url: "%s/new", secret_file: absent}`)) == nil {
		t.Error("a config without its secret was put in force")
	}
	if waiting := d.router.Waiting(); waiting["webhook:kept"] != 1 || waiting["webhook:gone"] != 1 {
		t.Errorf("after the refused config, %v wait", waiting)
	}
	must(t, d.pipeline.applyAlerting(parse(`{name: kept, url: "%s/mended"}, {name: new, url: "%[1]s/new"}`)))
	want := map[string]int{natsDestination: 0, "webhook:kept": 0, "webhook:new": 0}
	for deadline := time.Now().Add(time.Minute); !maps.Equal(d.router.Waiting(), want); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%v wait", d.router.Waiting())
		}
	}
	if len(taken) != 1 || <-taken != "/mended" {
		t.Error("the waiting alert did not go to the new address, and there alone")
	}
}
