package broker

import (
	"strings"
	"testing"
)

func TestStartConnectAndFailures(t *testing.T) {
	server, err := Start(Options{Listen: ":0", StoreDir: t.TempDir(), SyncAlways: true})
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	if !strings.HasPrefix(server.addr, "127.0.0.1:") || !server.nats.Load().JetStreamConfig().SyncAlways {
		t.Errorf("listening on %s with %+v", server.addr, server.nats.Load().JetStreamConfig())
	}
	conn, err := Connect(server.URL(), ConnectOptions{})
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()

	for listen, want := range map[string]string{server.addr: "--nats-listen", "4222": "host:port", "127.0.0.1:99999": "host:port"} {
		if _, err := Start(Options{Listen: listen, StoreDir: t.TempDir()}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("listening on %s gave %v", listen, err)
		}
	}
	server.Close()
	for _, url := range []string{"nats://me:secret@" + server.addr, "secret@" + server.addr, "nats://me:secret%zz@" + server.addr} {
		if _, err := Connect(url, ConnectOptions{}); err == nil || strings.Contains(err.Error(), "secret") || !strings.Contains(err.Error(), server.addr) {
			t.Errorf("with nothing listening, got %v", err)
		}
	}
}

func TestOldServersAreRefused(t *testing.T) {
	for version, fine := range map[string]bool{"2.9.10": false, "1.14.0": false, "": false, "2.10.0-beta": true, "3.0.0": true} {
		if err := checkVersion(version); (err == nil) != fine {
			t.Errorf("version %q gave %v", version, err)
		}
	}
}
