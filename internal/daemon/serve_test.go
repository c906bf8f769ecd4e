package daemon

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gaugewatch/gaugewatch/internal/config"
)

func TestWebConfigGuardsEveryRoute(t *testing.T) {
	folder := t.TempDir()
	write := func(name string, data []byte) { must(t, os.WriteFile(filepath.Join(folder, name), data, 0o600)) }
	tlsServer := httptest.NewTLSServer(nil) // for a certificate, and a client that trusts it
	defer tlsServer.Close()
	key, err := x509.MarshalPKCS8PrivateKey(tlsServer.TLS.Certificates[0].PrivateKey)
	must(t, err)
	write("cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: tlsServer.Certificate().Raw}))
	write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	options := Options{
		Config: config.Default(), DataDir: t.TempDir(), HTTP: "127.0.0.1:0", NATSListen: "127.0.0.1:0",
		WebConfig: filepath.Join(folder, "web.yaml"), Logger: quiet(),
	}
	for _, bad := range []string{"basic_auth_user: {}", "basic_auth_users: {duty: s3cret}", "basic_auth_users: s3cret", "tls_server_config: {cert_file: cert.pem}"} {
		write("web.yaml", []byte(bad))
		if _, err := Start(t.Context(), options); err == nil || !strings.Contains(err.Error(), "web.yaml") || strings.Contains(err.Error(), "s3cret") {
			t.Fatalf("%s: got %v", bad, err)
		}
	}

	write("web.yaml", []byte(`
tls_server_config: {cert_file: cert.pem, key_file: key.pem, min_version: TLS13}
basic_auth_users: {duty: "$2b$04$abcdefghijklmnopqrstuuLZYjhNQAOdpbzt4WxWlUHjv1wsyH5DG"} # s3cret`))
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	d, err := Start(ctx, options)
	must(t, err)
	done := make(chan error)
	go func() { done <- d.Run(ctx) }()
	defer func() { stop(); must(t, <-done) }()
	if !strings.HasPrefix(d.PageURL(), "https://") {
		t.Fatalf("the page is at %s", d.PageURL())
	}
	for _, path := range []string{"/", "/assets/main.js", "/api/v1/status", "/metrics", "/-/ready"} {
		for password, want := range map[string]int{"": 401, "wrong": 401, "s3cret": 200} {
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, d.PageURL()+path, nil)
			must(t, err)
			if password != "" {
				request.SetBasicAuth("duty", password)
			}
			response, err := tlsServer.Client().Do(request)
			must(t, err)
			must(t, response.Body.Close())
			if response.StatusCode != want {
				t.Errorf("%s with password %q: got %d, want %d", path, password, response.StatusCode, want)
			}
		}
	}
}
