package main

import (
	"io"
	"testing"

	"github.com/spf13/cobra"
)

func TestEmbeddedServerStaysOnLoopback(t *testing.T) {
	for address, allowed := range map[string]bool{
		"127.0.0.1:0": true, "[::1]:0": true, "localhost:0": true, ":0": true, // the broker takes no host as loopback
		"0.0.0.0:0": false, "[::]:0": false, "192.0.2.1:0": false, "gauges.invalid:0": false,
	} {
		flags := addDaemonFlags(new(cobra.Command), "info")
		flags.MQTTListen = address
		if _, err := flags.options(io.Discard); (err == nil) != allowed {
			t.Errorf("MQTT on %s: got %v", address, err)
		}
		flags.NATSListen = address
		if _, err := flags.options(io.Discard); (err == nil) != allowed {
			t.Errorf("%s: got %v", address, err)
		}
		for name, permit := range map[string]func(*daemonFlags){
			"told to":    func(f *daemonFlags) { f.allowAnonymous = true },
			"with token": func(f *daemonFlags) { f.NATSSecurity.Token.File = "token" },
		} {
			permitted := *flags
			permit(&permitted)
			if _, err := permitted.options(io.Discard); err != nil {
				t.Errorf("%s, %s: got %v", address, name, err)
			}
		}
		flags.NATSSecurity.TLS.Cert = "encrypts-but-admits-all.pem"
		if _, err := flags.options(io.Discard); (err == nil) != allowed {
			t.Errorf("%s with TLS alone: got %v", address, err)
		}
	}
}
