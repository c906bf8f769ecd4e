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
		flags.NATSListen = address
		if _, err := flags.options(io.Discard); (err == nil) != allowed {
			t.Errorf("%s: got %v", address, err)
		}
	}
}
