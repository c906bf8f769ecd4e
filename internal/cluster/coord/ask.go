package coord

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	methodHeader = "Gaugewatch-Method"
	targetHeader = "Gaugewatch-Target"
	statusHeader = "Gaugewatch-Status"
	sizeHeader   = "Gaugewatch-Size"

	// readTimeout is how long a question that can be repeated waits for an answer.
	readTimeout = 4 * time.Second
)

// Serve answers the requests that any node asks of the shard, while the lease is held.
func (l *Lease) Serve(ctx context.Context, handler http.Handler) (stop func(), err error) {
	subscription, err := l.client.conn.Subscribe(askPrefix+l.shard.token(), func(message *nats.Msg) {
		request, err := http.NewRequestWithContext(ctx, message.Header.Get(methodHeader), message.Header.Get(targetHeader), bytes.NewReader(message.Data))
		if err == nil && l.Held() {
			go l.client.answer(message, handler, request)
		}
	})
	return func() { _ = subscription.Unsubscribe() }, err // it fails only once the connection is closed
}

func (c *Client) answer(to *nats.Msg, handler http.Handler, request *http.Request) {
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, request)
	header := nats.Header{statusHeader: {strconv.Itoa(response.Code)}, sizeHeader: {strconv.Itoa(response.Body.Len())}}
	for first := true; first || response.Body.Len() > 0; first = false {
		if to.RespondMsg(&nats.Msg{Header: header, Data: response.Body.Next(c.chunkSize())}) != nil {
			return // the asker times out
		}
	}
}

// Ask sends an HTTP request to a shard's owner, and waits for there to be one
// until ctx ends. Only a GET is repeated once an owner may have received it.
func (c *Client) Ask(ctx context.Context, shard Shard, method, target string, body []byte) (status int, answer []byte, err error) {
	for {
		status, answer, err = c.askOnce(ctx, shard, method, target, body)
		if err == nil {
			return status, answer, nil
		} else if method != http.MethodGet && !errors.Is(err, nats.ErrNoResponders) {
			return 0, nil, fmt.Errorf("the owner of %s did not answer, and may have made the change: %w; check, and try again", shard, err)
		}
		select {
		case <-ctx.Done():
			return 0, nil, fmt.Errorf("no node answers for %s; try again once one has taken it over", shard)
		case <-time.After(retryWait):
		}
	}
}

func (c *Client) askOnce(ctx context.Context, shard Shard, method, target string, body []byte) (status int, answer []byte, err error) {
	if method == http.MethodGet {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, readTimeout)
		defer cancel()
	}
	inbox, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }() // it fails only once the connection is closed
	err = c.conn.PublishMsg(&nats.Msg{
		Subject: askPrefix + shard.token(), Reply: inbox.Subject, Header: nats.Header{methodHeader: {method}, targetHeader: {target}}, Data: body,
	})
	for err == nil {
		var part *nats.Msg
		if part, err = inbox.NextMsgWithContext(ctx); err != nil {
			break
		}
		if answer = append(answer, part.Data...); part.Header.Get(sizeHeader) == strconv.Itoa(len(answer)) {
			status, err = strconv.Atoi(part.Header.Get(statusHeader))
			return status, answer, err
		}
	}
	return 0, nil, err
}
