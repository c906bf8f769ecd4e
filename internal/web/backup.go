package web

import (
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"
)

const (
	// mostBackups bounds the copies on disk, and leaves room for one beside a slow download.
	mostBackups = 2
	// A download may take any time, as long as each chunk leaves within chunkTimeout.
	backupChunk  = 64 << 10
	chunkTimeout = time.Minute
)

// Backup calls read once with a consistent copy of the state file, or says why it cannot.
type Backup func(read func(content io.Reader, size int64)) error

func handleBackup(mux *http.ServeMux, backup Backup) {
	running := make(chan struct{}, mostBackups)
	mux.HandleFunc("GET /api/v1/backup", func(w http.ResponseWriter, _ *http.Request) {
		select {
		case running <- struct{}{}:
			defer func() { <-running }()
		default:
			writeError(w, http.StatusTooManyRequests, errors.New("other backups are being downloaded; try again when they are done"))
			return
		}
		err := backup(func(content io.Reader, size int64) {
			w.Header().Set("Content-Type", "application/octet-stream")
			w.Header().Set("Content-Disposition", `attachment; filename="gaugewatch-backup.db"`)
			w.Header().Set("Content-Length", strconv.FormatInt(size, 10)) // shows the client a download cut short
			for err := error(nil); err == nil; _, err = io.CopyN(w, content, backupChunk) {
				_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(chunkTimeout))
			}
		})
		if err != nil {
			writeError(w, http.StatusInternalServerError, err)
		}
	})
}
