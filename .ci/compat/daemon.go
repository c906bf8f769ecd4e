package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

const (
	freePort = "127.0.0.1:0"
	// waitLimit bounds every wait. It is reached only when a check fails.
	waitLimit = time.Minute
)

var readyLine = regexp.MustCompile(`"msg":"ready","http":"(.*?)","nats":"(.*?)"`)

// A daemon is a running "gaugewatch run".
type daemon struct {
	cmd              *exec.Cmd
	pageURL, natsURL string
}

// startNode starts a single node, with its embedded NATS server.
func startNode(b build, args ...string) (*daemon, error) {
	return start(b, "single", append(args, "--nats-listen", freePort))
}

// startClusterNode starts a cluster of one, which borrows a single node's NATS server.
func startClusterNode(b build, single *daemon) (*daemon, error) {
	return start(b, "cluster", []string{"--cluster", "--cluster-partitions", "1", "--nats-url", single.natsURL})
}

func start(b build, name string, args []string) (*daemon, error) {
	log, err := os.Create(filepath.Join(b.folder, name+".log"))
	if err != nil {
		return nil, err
	}
	defer log.Close() //nolint:errcheck // The daemon has its own handle.
	d := &daemon{cmd: b.command(append([]string{"run", "--data-dir", name, "--http", freePort, "--log-format", "json"}, args...)...)}
	d.cmd.Stdout, d.cmd.Stderr = log, log
	if err := d.cmd.Start(); err != nil {
		return nil, err
	}
	err = await("the daemon to be ready", func() (bool, error) {
		text, err := b.read(name + ".log")
		if match := readyLine.FindStringSubmatch(text); match != nil {
			d.pageURL, d.natsURL = match[1], match[2]
		} else if _, refusal, refused := strings.Cut(text, "gaugewatch: "); refused {
			err = fmt.Errorf("the daemon does not start: %s", refusal)
		}
		return d.pageURL != "", err
	})
	if err != nil {
		d.kill()
		return nil, err
	}
	return d, nil
}

func (d *daemon) kill() {
	_ = d.cmd.Process.Kill() // it may have ended already
	_ = d.cmd.Wait()         // this only reports the kill
}

type answer struct {
	status int
	header http.Header
	body   string
}

func (d *daemon) ask(method, path, body string) (answer, error) {
	request, err := http.NewRequest(method, d.pageURL+path, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	response, err := (&http.Client{Timeout: waitLimit}).Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close() //nolint:errcheck // Only read.
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, string(text)}, err
}

// awaitAnswer waits until a route's answer holds some text.
func (d *daemon) awaitAnswer(path, text string) error {
	return await(path+" to show "+text, func() (bool, error) {
		a, err := d.ask(http.MethodGet, path, "")
		return strings.Contains(a.body, text), err
	})
}

func await(what string, condition func() (bool, error)) error {
	for deadline := time.Now().Add(waitLimit); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if done, err := condition(); done || err != nil {
			return err
		}
	}
	return fmt.Errorf("gave up waiting for %s", what)
}
