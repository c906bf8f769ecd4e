package web

import (
	"cmp"
	"embed"
	"net/http"
	"path"
)

//go:embed assets
var assets embed.FS

func serveAsset(w http.ResponseWriter, request *http.Request) {
	name := cmp.Or(request.PathValue("file"), "index.html")
	data, err := assets.ReadFile("assets/" + name)
	if err != nil {
		http.NotFound(w, request)
		return
	}
	// The system's own table can call .js plain text, as on some Windows hosts, and browsers then refuse the modules.
	types := map[string]string{".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
	w.Header().Set("Content-Type", types[path.Ext(name)]+"; charset=utf-8")
	_, _ = w.Write(data) // it fails only when the client has gone
}
