package destination

import (
	"encoding/pem"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/secret"
)

func TestPostKeepsSecretsAndStaysPut(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/hush" || r.Header.Get("Authorization") != "Bearer hush" {
			t.Errorf("got a request for %s with %v", r.URL, r.Header)
		}
		w.Header().Set("Retry-After", "7")
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	ca, token := filepath.Join(t.TempDir(), "ca"), filepath.Join(t.TempDir(), "token")
	if err := errors.Join(
		os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600),
		os.WriteFile(token, []byte("hush\r\n"), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	client, err := NewClient(Endpoint{URL: secret.Literal(server.URL + "/hush"), BearerToken: secret.Source{File: token}, TLS: secret.TLSFiles{CA: ca}})
	if err != nil {
		t.Fatal(err)
	}
	err = client.Post(t.Context(), nil, nil)
	if status, ok := errors.AsType[*StatusError](err); !ok || *status != (StatusError{307, 7 * time.Second}) {
		t.Errorf("a redirect gave %v", err)
	}
	server.Close()
	if err := client.Post(t.Context(), nil, nil); err == nil || strings.Contains(err.Error(), "hush") {
		t.Errorf("with the server gone, got %v", err)
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(1999, 12, 31, 23, 58, 0, 0, time.UTC)
	for header, want := range map[string]time.Duration{
		"120": 2 * time.Minute, "Fri, 31 Dec 1999 23:59:59 GMT": 119 * time.Second, "99999999999999": time.Hour,
		"": 0, "-1": 0, "soon": 0, "Fri, 31 Dec 1999 00:00:00 GMT": 0,
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("%q gave %v, want %v", header, got, want)
		}
	}
}
