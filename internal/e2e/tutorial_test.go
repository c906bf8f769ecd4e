package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/text"

	"github.com/gaugewatch/gaugewatch/internal/lab/records"
)

func TestTheTutorialWorksAsPrinted(t *testing.T) {
	installed(t, "python3")
	w := newWalkthrough(t)
	// The first section installs the binary, which "make check-install" covers.
	w.follow(pageSection(t, "docs/tutorial.md", "## 2. ", "## Where to go next"))

	if w.terminals["second"] == nil || w.terminals["third"] == nil {
		t.Fatal("the tutorial did not start both a pager and a daemon")
	}
	if got, want := withoutParticulars(w.terminals["second"].text()), withoutParticulars(w.shown["second"]); got != want {
		t.Errorf("the pager printed:\n%s\nand the page shows:\n%s", got, want)
	}
	if left, err := filepath.Glob(filepath.Join(w.home, "gaugewatch*")); err != nil || len(left) > 0 {
		t.Errorf("the tutorial leaves %q behind (%v)", left, err)
	}
}

func TestTheReadmesCommandsWorkAsPrinted(t *testing.T) {
	w := newWalkthrough(t)
	w.follow(pageSection(t, "README.md", "## Use it", "## How well"))

	// curl exits with 0 even when its reading is refused.
	if got, want := w.daemon.settle()[accepted], 3*14*96+1.0; got != want {
		t.Errorf("the daemon accepted %.0f readings, want the sample's and one more: %.0f", got, want)
	}
}

// pageSection returns a page from one heading up to another.
func pageSection(t *testing.T, name, from, to string) []byte {
	t.Helper()
	page, err := os.ReadFile(filepath.Join(records.ModuleRoot(t), name))
	check(t, err)
	start, end := strings.Index(string(page), from), strings.Index(string(page), to)
	if start < 0 || end < start {
		t.Fatalf("%s lacks the headings %q and %q", name, from, to)
	}
	return page[start:end]
}

// The addresses that the pages use. Each is replaced by a free one.
const (
	printedHTTP      = "127.0.0.1:9477"
	printedNATS      = "127.0.0.1:4222"
	printedPagerPort = "9480"
)

// A walkthrough does what a page tells its reader to do:
//
//   - An sh block is run, and must succeed.
//   - A text block is what the command before it prints.
//   - A yaml block is a valid config.
//   - A quotation is a sentence of report.html.
//   - The blocks after a paragraph that names the first, second or third terminal belong there.
//   - A command in the second or third terminal runs until a paragraph says "Ctrl-C".
type walkthrough struct {
	t         *testing.T
	bin, home string
	folder    string              // the first terminal's working directory
	printed   string              // by the first terminal's last block
	terminals map[string]*process // the others, by their ordinal
	shown     map[string]string   // what the page shows of each of them
	daemon    *daemon             // nil until the page starts it
	actual    map[string]string   // what stands for each address and alert id of the page
}

func newWalkthrough(t *testing.T) *walkthrough {
	if runtime.GOOS == "windows" {
		t.Skip("the pages' commands are for a Unix shell")
	}
	installed(t, "curl")
	binary, err := build()
	check(t, err)
	w := &walkthrough{t: t, bin: t.TempDir(), home: t.TempDir(), terminals: map[string]*process{}, shown: map[string]string{}}
	w.folder = w.home
	check(t, os.Symlink(binary, filepath.Join(w.bin, "gaugewatch")))

	// Until the page has started its daemon, clients get a port that is ours and never answers.
	unanswered, err := net.Listen("tcp", freePort)
	check(t, err)
	t.Cleanup(func() { _ = unanswered.Close() })
	w.actual = map[string]string{printedHTTP: unanswered.Addr().String(), printedNATS: unanswered.Addr().String(), printedPagerPort: "0"}
	return w
}

func (w *walkthrough) follow(page []byte) {
	terminal := "first"
	for block := goldmark.DefaultParser().Parse(text.NewReader(page)).FirstChild(); block != nil; block = block.NextSibling() {
		switch block := block.(type) {
		case *ast.Paragraph:
			prose := strings.Join(strings.Fields(string(block.Lines().Value(page))), " ")
			if named := regexp.MustCompile(`(first|second|third) terminal`).FindStringSubmatch(prose); named != nil {
				terminal = named[1]
			}
			if strings.Contains(prose, "Ctrl-C") {
				w.stop()
			}
		case *ast.Blockquote:
			w.expectInReport(string(block.FirstChild().Lines().Value(page)))
		case *ast.FencedCodeBlock:
			content := string(block.Lines().Value(page))
			switch language := string(block.Language(page)); {
			case language == "sh" && terminal == "first":
				w.run(content)
			case language == "sh":
				w.leaveRunning(terminal, content)
			case language == "text":
				w.expectOutput(terminal, content)
			case language == "yaml":
				launch(w.t, "check-config", writeFile(w.t, "config.yaml", content)).expectExit(0)
			default:
				w.t.Fatalf("cannot tell what to do with a block in %q:\n%s", language, content)
			}
		}
	}
}

// shell starts a script, with this run's addresses and ids in place of the page's.
func (w *walkthrough) shell(script string, variables ...string) *process {
	var pairs []string
	for printed, actual := range w.actual {
		pairs = append(pairs, printed, actual)
	}
	for _, address := range regexp.MustCompile(`(?:127\.0\.0\.1|localhost)\D{1,3}(\d+)`).FindAllStringSubmatch(script, -1) {
		if w.actual[address[0]] == "" && address[1] != printedPagerPort {
			w.t.Fatalf("no free port stands for %s in:\n%s", address[0], script)
		}
	}
	p := &process{t: w.t, cmd: exec.Command("sh", "-ec", strings.NewReplacer(pairs...).Replace(script)), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = w.folder, p, p
	p.cmd.Env = append(variables, "HOME="+w.home, "PATH="+w.bin+":"+os.Getenv("PATH"))
	check(w.t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // expectExit reads the code
		close(p.exited)
	}()
	w.t.Cleanup(func() {
		if p.kill(); w.t.Failed() {
			w.t.Logf("%s\nprinted:\n%s", script, p.text())
		}
	})
	return p
}

// run types a block into the first terminal, and waits until the daemon has dealt with whatever it sent.
func (w *walkthrough) run(script string) {
	folderFile := filepath.Join(w.bin, "folder")
	p := w.shell(script+`printf %s "$PWD" >"$FOLDER_FILE"`, "FOLDER_FILE="+folderFile,
		"GAUGEWATCH_URL=http://"+w.actual[printedHTTP], "GAUGEWATCH_NATS_URL=nats://"+w.actual[printedNATS])
	p.expectExit(0)
	w.printed, w.folder = p.text(), contents(w.t, folderFile)
	if w.daemon != nil && !w.daemon.done() {
		w.daemon.settle()
	}
}

// leaveRunning starts the daemon or the pager, and notes where it listens.
func (w *walkthrough) leaveRunning(terminal, script string) {
	// The last command replaces the shell, so that signals reach it.
	last := strings.LastIndexByte(strings.TrimSpace(script), '\n') + 1
	p := w.shell(script[:last]+"exec "+script[last:], "GAUGEWATCH_HTTP="+freePort, "GAUGEWATCH_NATS_LISTEN="+freePort)
	w.terminals[terminal] = p
	if !strings.HasPrefix(script[last:], "gaugewatch run") {
		w.actual[printedPagerPort] = p.await(`on port (\d+)\n`)[1]
		return
	}
	ready := p.await(`msg=ready http=http://(\S+) nats=nats://(\S+) `)
	w.actual[printedHTTP], w.actual[printedNATS] = ready[1], ready[2]
	w.daemon = &daemon{process: p, t: w.t, pageURL: "http://" + ready[1]}
}

func (w *walkthrough) stop() {
	check(w.t, w.daemon.cmd.Process.Signal(os.Interrupt))
	w.daemon.expectExit(0)
	for _, p := range w.terminals {
		p.kill()
	}
}

// expectOutput compares all that the first terminal's block printed, or awaits lines in another terminal.
func (w *walkthrough) expectOutput(terminal, shown string) {
	if terminal == "first" {
		if got, want := withoutParticulars(w.printed), withoutParticulars(shown); got != want {
			w.t.Fatalf("a command printed:\n%s\nand the page shows:\n%s", got, want)
		}
		return
	}
	p := w.terminals[terminal]
	w.shown[terminal] += shown
	eventually(w.t, "the "+terminal+" terminal to print "+shown, func() bool { return strings.Contains(withoutParticulars(p.text()), withoutParticulars(shown)) })
	// The reader takes an alert's id from here.
	ids := regexp.MustCompile(alertID)
	if printed, actual := ids.FindString(shown), ids.FindAllString(p.text(), -1); printed != "" {
		w.actual[printed] = actual[len(actual)-1]
	}
}

func (w *walkthrough) expectInReport(sentence string) {
	if !strings.Contains(withoutParticulars(contents(w.t, filepath.Join(w.folder, "report.html"))), withoutParticulars(sentence)) {
		w.t.Errorf("the report does not say: %s", sentence)
	}
}

const alertID = `\b[0-9a-f]{12}\b`

// withoutParticulars replaces what differs from run to run: times, ids, ports and the version.
func withoutParticulars(output string) string {
	for _, rule := range [][2]string{
		{`\d{4}-\d\d-\d\d[T ]\d\d:\d\d[:.\d]*(Z|[-+]\d\d:\d\d)?`, "TIME"},
		{`\d\d:\d\d UTC( on \d+ [A-Z][a-z]+( \d{4})?)?`, "TIME"},
		{alertID, "ID"},
		{`(127\.0\.0\.1:|on port )\d+`, "${1}PORT"},
		{`version=\S+|gaugewatch \S+ at `, "VERSION "},
	} {
		output = regexp.MustCompile(rule[0]).ReplaceAllString(output, rule[1])
	}
	return output
}
