package destination

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
)

func TestPostKeepsSecretsAndFollowsNoRedirect(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/hush" || r.Header.Get("Authorization") != "Bearer hush" {
			t.Errorf("got a request for %s with %v", r.URL, r.Header)
		}
		w.Header().Set("Retry-After", "7")
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	address, err := url.Parse(server.URL + "/hush")
	if err != nil {
		t.Fatal(err)
	}
	authorities := x509.NewCertPool()
	authorities.AddCert(server.Certificate())
	client := NewClient(address, Credentials{BearerToken: "hush", TLS: &tls.Config{RootCAs: authorities}})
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
