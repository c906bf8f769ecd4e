package e2e

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

// waitLimit bounds every wait. It is reached only when a test fails.
const waitLimit = 2 * time.Minute

// build returns the binary, which the first caller builds.
var build func() (string, error)

// testsAtOnce is more than the cores of a small machine, since the tests mostly wait. The flag -parallel overrides it.
const testsAtOnce = 6

func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", strconv.Itoa(max(testsAtOnce, runtime.GOMAXPROCS(0)))); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	folder, err := os.MkdirTemp("", "gaugewatch-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	build = sync.OnceValues(func() (string, error) {
		binary := filepath.Join(folder, "gaugewatch.exe") // Windows needs the ending, and others ignore it
		if output, err := exec.Command("go", "build", "-o", binary, "../../cmd/gaugewatch").CombinedOutput(); err != nil {
			return "", fmt.Errorf("%w: %s", err, output)
		}
		return binary, nil
	})
	m.Run()
}

// TestSourcesAreInputs looks at every source file. "go test" cannot know that
// the binary depends on them, and would otherwise reuse results after a change.
func TestSourcesAreInputs(t *testing.T) {
	check(t, filepath.WalkDir(records.ModuleRoot(t), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		if err == nil && filepath.Ext(path) == ".go" {
			_, err = os.Stat(path)
		}
		return err
	}))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for began := time.Now(); !condition(); {
		waited := time.Since(began)
		if waited > waitLimit {
			t.Fatalf("gave up waiting for %s", what)
		}
		// Asking costs the daemon more than most of these tests do, so a long wait asks less often.
		time.Sleep(min(10*time.Millisecond+waited/10, 200*time.Millisecond))
	}
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// A process is one run of the binary. It is killed when its test ends.
type process struct {
	t        *testing.T
	cmd      *exec.Cmd
	exited   chan struct{}
	launched time.Time

	mu     sync.Mutex
	output bytes.Buffer // stdout and stderr
}

func launch(t *testing.T, args ...string) *process {
	t.Helper()
	binary, err := build()
	check(t, err)
	p := &process{t: t, cmd: exec.Command(binary, args...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = t.TempDir(), p, p
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "GAUGEWATCH_") {
			p.cmd.Env = append(p.cmd.Env, variable)
		}
	}
	p.cmd.Env = append(p.cmd.Env, "TMPDIR="+p.cmd.Dir)
	p.launched = time.Now()
	check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // expectExit reads the code
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			text := p.text()
			t.Logf("the end of the output of %q:\n%s", args, text[max(0, len(text)-2000):])
		}
	})
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

func (p *process) text() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) done() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// await returns the submatches of a pattern once the output has it.
func (p *process) await(pattern string) (match []string) {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	eventually(p.t, pattern, func() bool {
		done := p.done()
		if match = expression.FindStringSubmatch(p.text()); match == nil && done {
			p.t.Fatalf("the process ended without printing %s", pattern)
		}
		return match != nil
	})
	return match
}

func (p *process) expectExit(code int) {
	p.t.Helper()
	eventually(p.t, "the process to end", p.done)
	if got := p.cmd.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("exit code %d, want %d", got, code)
	}
}

// kill is kill -9.
func (p *process) kill() {
	if err := p.cmd.Process.Kill(); err != nil && !errors.Is(err, os.ErrProcessDone) && !p.done() {
		p.t.Error(err)
	}
	<-p.exited
}

// stop asks for a clean shutdown, and expects one.
func (p *process) stop() {
	p.t.Helper()
	if runtime.GOOS == "windows" {
		p.t.Skip("Windows cannot send a process SIGTERM")
	}
	check(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.expectExit(0)
}
