package web

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gaugewatch/gaugewatch/ingest"
	"github.com/gaugewatch/gaugewatch/ingest/subject"
)

// Append stores a message in the observation stream, and returns its sequence
// number once the stream has acknowledged it.
type Append func(ctx context.Context, subject string, data []byte) (uint64, error)

const (
	// largestUpload is a NATS server's default limit. A body becomes one
	// message, so that it is stored whole or not at all.
	largestUpload     = 1 << 20
	concurrentUploads = 64
	uploadTimeout     = 45 * time.Second
	appendTimeout     = 5 * time.Second

	longestUploadName = 200
	listedRejections  = 100
	longestOriginal   = 1024
)

// An uploadResult answers an upload.
type uploadResult struct {
	Error      string         `json:"error,omitempty"`
	Stored     int            `json:"stored"`
	Rejected   int            `json:"rejected"`
	Rejections []rejectedItem `json:"rejections"`
	Sequence   uint64         `json:"sequence"`
}

type rejectedItem struct {
	Reason   string `json:"reason"`
	Original string `json:"original"`
}

// uploads serves POST /api/v1/observations.
type uploads struct {
	store Append
	slots chan struct{}
}

func handleObservations(mux *http.ServeMux, store Append) {
	protection := http.NewCrossOriginProtection()
	protection.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, http.StatusForbidden, errors.New("readings are refused from another site's pages; send them from a logger or a script"))
	}))
	mux.Handle("POST /api/v1/observations", protection.Handler(uploads{store, make(chan struct{}, concurrentUploads)}))
}

func (u uploads) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	answer, err := u.take(w, request)
	switch failure, failed := errors.AsType[StatusError](err); {
	case failed:
		if failure.Status == http.StatusServiceUnavailable {
			w.Header().Set("Retry-After", "1")
		}
		writeError(w, failure.Status, err)
	case answer.Stored == 0 && answer.Rejected > 0:
		answer.Error = "no usable reading: " + answer.Rejections[0].Reason
		writeJSON(w, http.StatusBadRequest, answer)
	default:
		writeJSON(w, http.StatusOK, answer)
	}
}

// take stores the body as it came, bad items too, so that the daemon counts and
// publishes its rejections like any others. Each error is a StatusError.
func (u uploads) take(w http.ResponseWriter, request *http.Request) (answer uploadResult, err error) {
	select {
	case u.slots <- struct{}{}:
		defer func() { <-u.slots }()
	default:
		return answer, StatusError{fmt.Errorf("%d uploads are under way; send this one again", concurrentUploads), http.StatusServiceUnavailable}
	}
	message := ingest.Message{Stored: time.Now()}
	if message.Subject, err = uploadSubject(request); err != nil {
		return answer, err
	}
	if message.Data, err = readUpload(w, request); err != nil {
		return answer, err
	}
	ctx, cancel := context.WithTimeout(request.Context(), appendTimeout)
	defer cancel()
	if answer.Sequence, err = u.store(ctx, message.Subject, message.Data); errors.Is(err, nats.ErrMaxPayload) {
		return answer, StatusError{errors.New("the body is over the NATS server's max_payload; split it"), http.StatusRequestEntityTooLarge}
	} else if err != nil {
		return answer, StatusError{fmt.Errorf("the readings are not known to be stored: %w; send them again", err), http.StatusServiceUnavailable}
	}
	observations, rejections := new(ingest.Decoder).Decode(nil, message)
	answer.Stored, answer.Rejected, answer.Rejections = len(observations), len(rejections), []rejectedItem{}
	for _, r := range rejections[:min(len(rejections), listedRejections)] {
		answer.Rejections = append(answer.Rejections, rejectedItem{r.Reason, string(r.Original[:min(len(r.Original), longestOriginal)])})
	}
	return answer, nil
}

// uploadSubject carries the parameters that name readings which do not name themselves.
func uploadSubject(request *http.Request) (string, error) {
	station, variable := request.URL.Query().Get("station"), request.URL.Query().Get("variable")
	if len(station) > longestUploadName || len(variable) > longestUploadName {
		return "", badQuery("station and variable can have at most %d bytes each", longestUploadName)
	}
	tokens := subject.Encode(station)
	if variable != "" {
		tokens += "." + subject.Encode(variable)
	}
	// In a subject, slashes can stand for an MQTT topic's dots and empty levels.
	return subject.ObservationPrefix + strings.ReplaceAll(tokens, "/", "%2F"), nil
}

func readUpload(w http.ResponseWriter, request *http.Request) ([]byte, error) {
	tooLarge := StatusError{fmt.Errorf("the body is over %d MiB, as sent or unpacked; split it", largestUpload>>20), http.StatusRequestEntityTooLarge}
	encoding := strings.ToLower(request.Header.Get("Content-Encoding"))
	switch {
	case request.ContentLength > largestUpload:
		return nil, tooLarge
	case encoding != "" && encoding != "identity" && encoding != "gzip":
		return nil, StatusError{fmt.Errorf("content encoding %q is not supported; use gzip or none", encoding), http.StatusUnsupportedMediaType}
	}
	// A stalled sender must not keep its slot. A writer without deadlines has no network behind it.
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(uploadTimeout))
	data, err := io.ReadAll(http.MaxBytesReader(w, request.Body, largestUpload))
	if err == nil && (encoding == "gzip" || bytes.HasPrefix(data, []byte{0x1f, 0x8b})) {
		var unzipped *gzip.Reader
		if unzipped, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = io.ReadAll(http.MaxBytesReader(w, unzipped, largestUpload))
		}
	}
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		return nil, tooLarge
	case err != nil:
		return nil, badQuery("the body is damaged or cut short: %w; nothing was stored", err)
	case len(bytes.TrimSpace(data)) == 0:
		return nil, badQuery("the body is empty; send JSON or line protocol")
	}
	return data, nil
}
