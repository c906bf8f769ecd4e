package progress

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/schollz/progressbar/v3"
)

// readDelay is how long a file is read before a bar is worth showing.
const readDelay = 500 * time.Millisecond

// Reader reads a file and, on a terminal, shows how far it has come.
// Messages are written through it, so that they do not land on the bar.
type Reader struct {
	file       io.Reader
	name       string
	out        io.Writer
	size, done int64
	// showFrom is zero when no bar is wanted.
	showFrom time.Time
	bar      *progressbar.ProgressBar
}

// NewReader reads file. It draws a bar on out if one is wanted and out is a terminal.
func NewReader(file io.Reader, name string, out io.Writer, wanted bool) *Reader {
	p := &Reader{file: file, name: filepath.Base(name), out: out, size: -1}
	if wanted && IsTerminal(out) {
		p.showFrom = time.Now().Add(readDelay)
	}
	if file, ok := file.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			p.size = info.Size()
		}
	}
	return p
}

// Read fills the buffer, so that what is guessed from the start of a pipe does
// not depend on how its writer is scheduled.
func (p *Reader) Read(buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = p.file.Read(buffer[n:])
		n += more
	}
	p.done += int64(n)
	if p.showFrom.IsZero() || time.Now().Before(p.showFrom) || errors.Is(err, io.EOF) {
		return n, err
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions64(p.size, progressbar.OptionSetWriter(p.out), progressbar.OptionSetDescription(p.name),
			progressbar.OptionShowBytes(true), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetWidth(20))
	}
	_ = p.bar.Set64(p.done) // It fails only for a file that has grown.
	return n, err
}

// Write prints a message in place of the bar.
func (p *Reader) Write(message []byte) (int, error) {
	p.Clear()
	return p.out.Write(message)
}

// Clear removes the bar from the terminal.
func (p *Reader) Clear() {
	if p.bar != nil {
		_ = p.bar.Clear() // A terminal that is gone needs no clearing.
	}
}
