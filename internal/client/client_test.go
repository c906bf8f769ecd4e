package client

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTLSAndBasicAuth(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch user, password, _ := r.BasicAuth(); {
		case user != "duty" || password != "s3cret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/refuses/n":
			http.Error(w, `{"error": "no such station"}`, http.StatusNotFound)
		case r.URL.Path == "/moved/n":
			http.Redirect(w, r, "/n", http.StatusFound)
		default:
			fmt.Fprint(w, "7")
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	file := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	ca, password := file(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})), file([]byte("s3cret\r\n"))
	for want, options := range map[string]Options{
		"7 <nil>":                     {server.URL + "/", "duty", password, ca},
		"no such station":             {server.URL + "/refuses", "duty", password, ca},
		"302 Found":                   {server.URL + "/moved", "duty", password, ca},
		"with --ca-file":              {server.URL, "duty", password, ""},
		"a valid user and password":   {server.URL, "", "", ca},
		"holds no certificate":        {server.URL, "duty", password, password},
		"--url holds credentials":     {strings.Replace(server.URL, "//", "//duty:s3cret@", 1), "", "", ca},
		"is not a daemon's address":   {server.Listener.Addr().String(), "", "", ca},
		"--password-file needs --use": {server.URL, "", password, ca},
	} {
		var answer int
		c, err := New(options)
		if err == nil {
			err = c.get(t.Context(), "/n", &answer)
		}
		if got := fmt.Sprint(answer, err); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
