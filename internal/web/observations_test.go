package web

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestUploadsBeyondTheBoundAreTurnedAwayWhileOthersWaitForTheStream(t *testing.T) {
	waiting, acknowledge, answers := make(chan bool), make(chan bool), make(chan int, concurrentUploads)
	mux := http.NewServeMux()
	handleObservations(mux, func(context.Context, string, []byte) (uint64, error) {
		waiting <- true
		<-acknowledge
		return 1, nil
	})
	upload := func() *httptest.ResponseRecorder {
		answer := httptest.NewRecorder()
		mux.ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/api/v1/observations?station=a", strings.NewReader("1")))
		return answer
	}
	for range concurrentUploads {
		go func() { answers <- upload().Code }()
		<-waiting
	}
	if answer := upload(); answer.Code != http.StatusServiceUnavailable || answer.Header().Get("Retry-After") == "" {
		t.Errorf("one too many gave %d %s", answer.Code, answer.Body)
	}
	if len(answers) > 0 {
		t.Error("an upload was answered before it was stored")
	}
	close(acknowledge)
	for range concurrentUploads {
		if status := <-answers; status != http.StatusOK {
			t.Errorf("a stored upload gave %d", status)
		}
	}
}
