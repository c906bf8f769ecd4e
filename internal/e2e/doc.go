// Package e2e tests the real binary from outside: through its command line,
// NATS, HTTP and signals. harness_test.go has the parts for writing such tests.
package e2e
