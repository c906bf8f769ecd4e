package webhook

import "testing"

// The expected value is the manual's, which "openssl dgst -sha256 -hmac" gives too.
func TestSignature(t *testing.T) {
	const want = "sha256=1d29d7bb8cb4ae00da6707f759cb7d4633c455cbbbb7bb4d6c9456c5ec8bd947"
	if got := sign([]byte("example-key"), "1700000000", []byte(`{"id":"9f2c41d07a6b"}`)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
