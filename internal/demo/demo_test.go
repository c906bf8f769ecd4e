package demo

import (
	"net"
	"testing"
)

func TestDemoAvoidsABusyPort(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	if got := OrFreePort(address); got != "127.0.0.1:0" {
		t.Errorf("busy %s gave %s", address, got)
	}
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	if got := OrFreePort(address); got != address {
		t.Errorf("free %s gave %s", address, got)
	}
}
