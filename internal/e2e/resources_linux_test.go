package e2e

import (
	"bufio"
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/ingest"
)

const mebibyte = 1 << 20

// smallDisk returns a folder on a file system of its own, which a process holds
// in a private mount namespace until the test ends.
func smallDisk(t *testing.T, size int) string {
	folder := t.TempDir()
	holder := exec.Command("unshare", "-Urm", "sh", "-c", `mount -t tmpfs -o size="$1" tmpfs "$0" && echo mounted && read end`, folder, strconv.Itoa(size))
	input, err := holder.StdinPipe()
	check(t, err)
	output, err := holder.StdoutPipe()
	check(t, err)
	if err := holder.Start(); err != nil {
		t.Skip("cannot make a small disk:", err)
	}
	t.Cleanup(func() { _, _ = input.Close(), holder.Wait() })
	if !bufio.NewScanner(output).Scan() {
		t.Skip("cannot make a small disk: this system does not let users mount a tmpfs in a namespace")
	}
	return fmt.Sprintf("/proc/%d/root%s", holder.Process.Pid, folder)
}

// fillDisk takes all the room on the data folder's disk, and returns what gives it back.
func (tr *trial) fillDisk() (release func()) {
	ballast, err := os.CreateTemp(tr.dataDir, "ballast")
	check(tr.t, err)
	for block := make([]byte, 4096); err == nil; {
		_, err = ballast.Write(block)
	}
	check(tr.t, ballast.Close())
	return func() { check(tr.t, os.Remove(ballast.Name())) }
}

func TestFaultFullDisk(t *testing.T) {
	t.Parallel()
	begin := func(t *testing.T) *trial {
		tr := newTrial(t, shortOrSoak(30, 90), 8)
		tr.dataDir = smallDisk(t, 64*mebibyte)
		return tr
	}
	runConcurrently(t, map[string]func(*testing.T){
		"outside server": func(t *testing.T) {
			tr := begin(t)
			tr.useOutsideServer()
			tr.start()
			tr.feed(0.02)
			tr.awaitDelivery()
			release := tr.fillDisk()
			tr.feed(0.9)
			tr.awaitReadiness(http.StatusServiceUnavailable, "no space left on device; make room")
			tr.await("readings wait in the stream")
			if values := tr.scrape(); !(values["stream_pending_messages"] > 0) {
				t.Errorf("the backlog is %g", values["stream_pending_messages"])
			}
			tr.operate(0, "backup", filepath.Join(t.TempDir(), "backup.db"))
			release()
			tr.awaitReadiness(http.StatusOK, "ready")
			tr.finishAndCompare(0)
			if _, repeats := tr.pager.distinct(); repeats > 0 {
				t.Errorf("the webhook got %d alerts again", repeats)
			}
		},
		"embedded server": func(t *testing.T) {
			tr := begin(t)
			tr.start()
			rounds := shortOrSoak(2, 8)
			for round := range rounds {
				tr.feed((float64(round) + tr.random.Float64()/2) / float64(rounds))
				release := tr.fillDisk()
				eventually(t, "the stream to refuse a message", func() bool {
					ctx, cancel := context.WithTimeout(t.Context(), time.Second)
					defer cancel()
					return tr.publishUpTo(ctx, int(tr.sent.Load())+1) != nil
				})
				tr.awaitReadiness(http.StatusServiceUnavailable, "no space left on device")
				if round%2 == 0 {
					release()
					tr.await("restarted the embedded NATS server")
					tr.awaitReadiness(http.StatusOK, "ready")
					continue
				}
				tr.killDaemon()
				more, refused := tr.fillDisk(), tr.launchRun()
				refused.expectExit(1)
				expectContains(t, refused.text(), "no space left on device; make room")
				more()
				release()
				tr.start()
			}
			tr.finishAndCompare(0)
		},
	})
}

// memory returns a field of /proc/PID/status, in bytes.
func (p *process) memory(field string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	check(p.t, err)
	kilobytes, err := strconv.ParseFloat(string(regexp.MustCompile(field + `:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	check(p.t, err)
	return 1024 * kilobytes
}

func TestFaultOverload(t *testing.T) {
	t.Parallel()
	const mostMemory = 200 * mebibyte
	tr := newTrial(t, shortOrSoak(30, 4*365), 8)
	tr.useOutsideServer()
	tr.start()
	// The short run pads its messages, so that its backlog too is more than memory may hold.
	padding := slices.Repeat([]byte(" "), shortOrSoak(700<<10, 0))
	// The daemon is suspended while a burst arrives, and then runs a fortieth as
	// long. The short run is one burst, so that it does not depend on the scheduler.
	signal := func(s syscall.Signal) { check(t, tr.cmd.Process.Signal(s)) }
	var took time.Duration
	for burst := range slices.Chunk(tr.messages, len(tr.messages)/shortOrSoak(1, 40)) {
		signal(syscall.SIGCONT)
		time.Sleep(took / 40)
		signal(syscall.SIGSTOP)
		took = 0
		for _, readings := range burst {
			payload, began := append(encodeReadings(readings), padding...), time.Now()
			_, err := tr.js.Publish(t.Context(), "gauge.obs.simulated", payload)
			check(t, err)
			took += time.Since(began)
			tr.sent.Add(1)
		}
	}
	stream, err := tr.js.Stream(t.Context(), ingest.StreamName)
	check(t, err)
	waiting := 1.0
	for consumer := range stream.ListConsumers(t.Context()).Info() {
		waiting = min(waiting, float64(consumer.NumPending)/float64(tr.sent.Load()))
	}
	backlog := waiting * float64(stream.CachedInfo().State.Bytes)
	signal(syscall.SIGCONT)
	tr.awaitDelivery()
	peak := tr.memory("VmHWM")
	t.Logf("%.1f%% of the input waited in the stream, %.0f MiB; the daemon's peak was %.0f MiB", 100*waiting, backlog/mebibyte, peak/mebibyte)
	if !(waiting >= 0.9 && backlog > mostMemory) {
		t.Error("the daemon was not given ten times what it could handle")
	}
	if peak > mostMemory {
		t.Errorf("memory went above %d MiB", mostMemory/mebibyte)
	}
	tr.finishAndCompare(0)
}

func folderSize(t *testing.T, path string) (size float64) {
	check(t, filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := entry.Info(); err == nil { // the server may just have removed it
			size += float64(info.Size())
		}
		return nil
	}))
	return size
}

func TestFaultYearLevelsOff(t *testing.T) {
	t.Parallel()
	const mostBytes, mostAlerts = 4 * mebibyte, 50
	weeks := shortOrSoak(24, 52)
	tr := newTrial(t, 7*weeks, stepsPerDay/4, "--stream-max-bytes", "4MiB", "--stream-max-alerts", strconv.Itoa(mostAlerts), "--max-history", strconv.Itoa(mostAlerts))
	tr.trimmed, tr.history = true, mostAlerts
	tr.start()
	streamBytes := func(name string, mostBytes, mostMessages uint64) float64 {
		stream, err := tr.js.Stream(t.Context(), name)
		check(t, err)
		held := stream.CachedInfo().State
		if held.Bytes > mostBytes || held.Msgs > mostMessages {
			t.Fatalf("%s holds %d messages of %d bytes", name, held.Msgs, held.Bytes)
		}
		return float64(held.Bytes)
	}
	sizes := map[string][]float64{}
	for week := range weeks {
		tr.feed(float64(week+1) / float64(weeks))
		tr.awaitDelivery()
		_, backup := get(t, tr.pageURL+"/api/v1/backup") // as long as the pages that have ever been used
		for name, size := range map[string]float64{
			"memory":           tr.memory("RssAnon"),
			"database":         float64(len(backup)),
			"readings' files":  folderSize(t, filepath.Join(tr.dataDir, "nats", "jetstream", "$G", "streams", ingest.StreamName)),
			"readings' stream": streamBytes(ingest.StreamName, mostBytes, 1e6),
			"alerts' stream":   streamBytes("GAUGE_ALERTS", mebibyte, mostAlerts),
		} {
			sizes[name] = append(sizes[name], size)
		}
	}
	for name, weekly := range sizes {
		var quarters []float64
		for quarter := range slices.Chunk(weekly, weeks/4) {
			quarters = append(quarters, slices.Sorted(slices.Values(quarter))[len(quarter)/2]/mebibyte)
		}
		t.Logf("%s, median MiB by quarter: %.2f", name, quarters)
		// Steady growth would make the last quarter 2.3 times the second.
		if quarters[3] > 1.5*quarters[1] {
			t.Errorf("the %s did not level off", name)
		}
	}
	tr.finishAndCompare(0)
}
