// Package browsertest drives the status page of a real daemon in headless
// Chromium. It is apart from package web because chromedp is slow to compile.
package browsertest

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gaugewatch/gaugewatch/internal/config"
	"github.com/gaugewatch/gaugewatch/internal/daemon"
)

const waitLimit = time.Minute

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startDaemon returns a running daemon, and a function that stops it.
func startDaemon(t *testing.T, yaml, address, folder string) (*daemon.Daemon, func()) {
	cfg, err := config.Parse("test.yaml", []byte(yaml))
	must(t, err)
	ctx, cancel := context.WithCancel(context.Background())
	d, err := daemon.Start(ctx, daemon.Options{
		Config: cfg, DataDir: folder, HTTP: address, NATSListen: "127.0.0.1:0",
		Banner: "All readings are simulated.", Logger: slog.New(slog.DiscardHandler),
	})
	done := make(chan error, 1)
	if err == nil {
		go func() { done <- d.Run(ctx) }()
	} else {
		done <- err
	}
	stop := sync.OnceFunc(func() { cancel(); must(t, <-done) })
	t.Cleanup(stop)
	must(t, err)
	return d, stop
}

type browser struct {
	*testing.T
	ctx context.Context
}

// openBrowser fails the test at any exception or breach of the content policy.
func openBrowser(t *testing.T) browser {
	var path string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
		}
	}
	if path == "" && os.Getenv("CI") == "true" {
		t.Fatal("chromium is not on PATH, and CI must test the page")
	} else if path == "" {
		t.Skip("chromium is not on PATH; install it to test the page")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(waitLimit), chromedp.WindowSize(1100, 600),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, release := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(release)
	ctx, closeTab := chromedp.NewContext(ctx)
	var listening sync.WaitGroup
	t.Cleanup(func() { closeTab(); listening.Wait() })
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// The browser also logs each refusal and failed request, which the tests bring about on purpose.
			if !strings.HasPrefix(message.Text, "Failed to load resource") {
				t.Errorf("the console says: %s", message.Text)
			}
		}
	})
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, waitLimit)
	defer cancel()
	must(b.T, chromedp.Do(ctx, steps...))
}

// until waits for a JavaScript expression to be true. In it, $ is querySelector, and $$ querySelectorAll.
func (b browser) until(condition string, args ...any) {
	b.Helper()
	condition = fmt.Sprintf(condition, args...)
	script := `(($, $$) => Boolean(` + condition + `))(s => document.querySelector(s), s => [...document.querySelectorAll(s)])`
	for deadline := time.Now().Add(waitLimit); ; time.Sleep(25 * time.Millisecond) {
		met, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](script))
		if met {
			return
		}
		if time.Now().After(deadline) {
			text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
			b.Fatalf("never true: %s (error: %v). The page says:\n%s", condition, err, text)
		}
	}
}

func (b browser) shows(texts ...string) {
	b.Helper()
	for _, text := range texts {
		b.until(`document.body.innerText.includes(%q)`, text)
	}
}

func (b browser) visit(hash string) {
	b.Helper()
	b.until(`location.hash = %q`, hash)
}

// press puts the focus on the first link or button that starts with a text, and presses Enter.
func (b browser) press(text string) {
	b.Helper()
	b.until(`$$('a, button').filter(e => e.textContent.startsWith(%q)).slice(0, 1).map(e => e.focus()).length`, text)
	b.do(chromedp.KeyEvent("\r"))
}
