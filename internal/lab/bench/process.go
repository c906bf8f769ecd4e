//go:build linux

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	configName = "gaugewatch.yaml"
	// waitLimit bounds each wait, so that a broken daemon fails the run.
	waitLimit = 90 * time.Second
)

// A process is the real binary, running.
type process struct {
	cmd        *exec.Cmd
	http, nats string
	start      timing // from its launch until it was ready
	ready      time.Time
	logged     chan struct{}
}

func (b *bench) dataFolder() string { return filepath.Join(b.folder, "data") }

// launch runs the daemon on the data folder, with its embedded server unless a URL is given.
func (b *bench) launch(ctx context.Context, natsURL string) (*process, error) {
	server := "--nats-listen=127.0.0.1:0"
	if natsURL != "" {
		server = "--nats-url=" + natsURL
	}
	cmd := exec.CommandContext(ctx, b.binary, "run", server, "--http=127.0.0.1:0", "--log-format=json",
		"--data-dir", b.dataFolder(), "--config", filepath.Join(b.dataFolder(), configName))
	log, err := cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("%w; run \"make build\", or pass -binary", err)
	}
	p := &process{cmd: cmd, logged: make(chan struct{})}
	var last string
	for lines := bufio.NewScanner(log); lines.Scan(); last = lines.Text() {
		var line struct{ Msg, HTTP, NATS string }
		if json.Unmarshal(lines.Bytes(), &line) == nil && line.Msg == "ready" {
			p.ready = time.Now()
			p.http, p.nats, p.start = line.HTTP, line.NATS, timing{wall: time.Since(began), cpu: p.cpu()}
			go func() {
				_, _ = io.Copy(io.Discard, log)
				close(p.logged)
			}()
			return p, nil
		}
	}
	return nil, errors.Join(fmt.Errorf("the daemon did not start: %s", last), cmd.Wait())
}

func (p *process) cpu() time.Duration { return cpuOf(p.cmd.Process.Pid) }

func (p *process) stop() error { return p.end(syscall.SIGTERM) }

// kill may follow stop.
func (p *process) kill() { _ = p.end(os.Kill) }

func (p *process) end(signal os.Signal) error {
	if err := p.cmd.Process.Signal(signal); err != nil {
		return err
	}
	<-p.logged
	return p.cmd.Wait()
}

// metric returns a sample from the daemon's metrics, named with its labels.
func (p *process) metric(ctx context.Context, name string) (float64, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, p.http+"/metrics", http.NoBody)
	if err != nil {
		return 0, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err
	}
	defer func() { _ = response.Body.Close() }()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if value, ok := strings.CutPrefix(lines.Text(), name+" "); ok {
			return strconv.ParseFloat(value, 64)
		}
	}
	return 0, fmt.Errorf("the daemon has no metric %s", name)
}

// checkAccepted fails unless every reading went through the detectors, since refusing one costs far less.
func (p *process) checkAccepted(ctx context.Context, readings int) error {
	accepted, err := p.metric(ctx, `gaugewatch_observations_total{result="accepted"}`)
	if err == nil && int(accepted) != readings {
		err = fmt.Errorf("the daemon accepted %.0f of %d readings", accepted, readings)
	}
	return err
}
