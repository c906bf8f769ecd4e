package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	downloadChunk = 64 << 10
	// longestStall allows for the daemon copying a large file before it answers.
	longestStall = 10 * time.Minute
)

// Backup copies the daemon's state file to w, for as long as it keeps coming.
func (c *Client) Backup(ctx context.Context, w io.Writer) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(longestStall, func() { cancel(errors.New("the daemon has stopped sending")) })
	defer stall.Stop()
	unlimited := *c.http
	unlimited.Timeout = 0
	response, err := c.send(ctx, &unlimited, http.MethodGet, "/api/v1/backup", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close() //nolint:errcheck // Only read.
	if response.StatusCode != http.StatusOK || response.Header.Get("Content-Type") != "application/octet-stream" {
		reply, _ := io.ReadAll(io.LimitReader(response.Body, downloadChunk))
		return c.refusal(response, reply)
	}
	for {
		if _, err := io.CopyN(w, response.Body, downloadChunk); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("the download from %s failed: %w", c.base, err)
		}
		stall.Reset(longestStall)
	}
}
