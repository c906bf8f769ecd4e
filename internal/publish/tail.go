package publish

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
)

const (
	tailChunk   = 64 << 10
	longestLine = 4 << 20
	// tailOverlap is how much is read again, to notice a file that was emptied and has grown back.
	tailOverlap = 1024
)

var errRewritten = errors.New("the file was truncated or written anew")

// tail reads the complete lines of a growing file. It never gives part of a
// line: "4.2" may be the start of "4.25".
type tail struct {
	file io.ReaderAt
	// wait is called at the end of the file. It returns nil to look again.
	wait func() error

	offset   int64  // the end of the lines taken so far
	checksum uint32 // of all before offset
	recent   []byte // the bytes just before offset
	pending  []byte
	buffer   []byte
	// unfinished is the length of what followed the last line, when last seen.
	unfinished int
	err        error
}

func (t *tail) Read(p []byte) (int, error) {
	for len(t.pending) == 0 && t.err == nil {
		if t.err = t.fill(); t.err == nil && len(t.pending) == 0 {
			t.err = t.wait()
		}
	}
	if len(t.pending) == 0 {
		return 0, t.err
	}
	n := copy(p, t.pending)
	t.pending = t.pending[n:]
	return n, nil
}

// fill takes the next complete lines, if there are any.
func (t *tail) fill() error {
	for size := tailChunk; size <= longestLine; size *= 2 {
		if len(t.buffer) < tailOverlap+size {
			t.buffer = make([]byte, tailOverlap+size)
		}
		n, err := t.file.ReadAt(t.buffer[:tailOverlap+size], t.offset-int64(len(t.recent)))
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd {
			return err
		}
		fresh, continues := bytes.CutPrefix(t.buffer[:n], t.recent)
		if !continues {
			return errRewritten
		}
		end := bytes.LastIndexAny(fresh, "\r\n") + 1
		if end > 0 && end < len(fresh) && fresh[end] == 0 && end%2 == 1 {
			end++ // the other half of a line's end in UTF-16LE
		}
		if end > 0 || atEnd {
			t.pending, t.unfinished = fresh[:end], len(fresh)-end
			t.offset, t.checksum = t.offset+int64(end), crc32.Update(t.checksum, crc32.IEEETable, t.pending)
			taken := t.buffer[:len(t.recent)+end]
			t.recent = append(t.recent[:0], taken[max(0, len(taken)-tailOverlap):]...)
			return nil
		}
	}
	return fmt.Errorf("a line is longer than %d MiB", longestLine>>20)
}

// openShared opens a file so that, on Windows too, its writer can still rename it.
func openShared(path string) (*os.File, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	return os.OpenInRoot(filepath.Dir(path), filepath.Base(path))
}
