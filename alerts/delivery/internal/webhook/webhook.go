// Package webhook posts each alert as JSON, and signs it.
package webhook

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"github.com/gaugewatch/gaugewatch/alerts/delivery/internal/destination"
)

// A Destination is one webhook.
type Destination struct {
	client *destination.Client
	key    []byte
}

// New returns a webhook, which signs unless the key is empty.
func New(client *destination.Client, key []byte) *Destination { return &Destination{client, key} }

// BatchSize implements destination.Destination.
func (*Destination) BatchSize() int { return 1 }

// Send makes one request for each alert, and stops at the first that fails.
func (d *Destination) Send(ctx context.Context, batch []destination.Alert) error {
	for i := range batch {
		body, err := json.Marshal(&batch[i].Event)
		if err != nil {
			return err
		}
		// Each attempt has a new timestamp, so a receiver may refuse old ones even after an outage.
		timestamp := strconv.FormatInt(time.Now().Unix(), 10)
		header := http.Header{"X-Gaugewatch-Timestamp": {timestamp}}
		if len(d.key) > 0 {
			header.Set("X-Gaugewatch-Signature", sign(d.key, timestamp, body))
		}
		if err := d.client.Post(ctx, body, header); err != nil {
			return err
		}
	}
	return nil
}

// sign is the HMAC-SHA256 of the timestamp, a full stop and the body.
func sign(key []byte, timestamp string, body []byte) string {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(timestamp + "."))
	mac.Write(body)
	return "sha256=" + hex.EncodeToString(mac.Sum(nil))
}
