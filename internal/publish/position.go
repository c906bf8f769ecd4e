package publish

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const positionVersion = 1

// position is how far a followed file has been stored. A reader cannot start in
// the middle of a file, so it reads from the top and passes over what is counted here.
type position struct {
	Version int `json:"version"`
	// The file is known by the CRC-32 of its first Length bytes, whatever its name.
	Length   int64  `json:"length"`
	Checksum uint32 `json:"checksum"`
	// Header is what stood above the first reading. Headless is set when the
	// present file lacks it, as after truncation under a logger that did not notice.
	Header   []byte `json:"header,omitempty"`
	Headless bool   `json:"headless,omitempty"`
	// Series are by "station/variable".
	Series map[string]*seriesPosition `json:"series"`
}

type seriesPosition struct {
	// Done counts the series' readings in this file that need no sending.
	Done int `json:"done"`
	// Last is the time of the last one sent, and Floor what that was when this
	// file began. A file that repeats the end of the one before is not sent twice.
	Last  time.Time `json:"last,omitzero"`
	Floor time.Time `json:"floor,omitzero"`

	seen int // in the present pass over the file
}

// positionPath gives each file, and each name for its station, a position of its own.
func positionPath(folder, file, station string) (string, error) {
	absolute, err := filepath.Abs(file)
	key := sha256.Sum256([]byte(absolute + "\x00" + station))
	return filepath.Join(folder, fmt.Sprintf("%.40s-%x.json", filepath.Base(file), key[:6])), err
}

func loadPosition(path string) (*position, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &position{Version: positionVersion, Series: map[string]*seriesPosition{}}, nil
	} else if err != nil {
		return nil, err
	}
	p := new(position)
	damaged := json.Unmarshal(data, p) != nil || p.Version < 1 || p.Series == nil || p.Length < 0
	for _, series := range p.Series {
		damaged = damaged || series == nil
	}
	switch {
	case p.Version > positionVersion:
		return nil, fmt.Errorf("%s is from a newer release (format %d); upgrade, or remove it to send the whole file again", path, p.Version)
	case damaged:
		return nil, fmt.Errorf("%s is damaged; remove it to send the whole file again", path)
	}
	return p, nil
}

// save replaces the file at once, so that a crash leaves the old or the new.
func (p *position) save(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(json.NewEncoder(file).Encode(p), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// isIn reports whether a file starts with the bytes that were read. A file that
// cannot be read is not thereby another one, so that is an error.
func (p *position) isIn(file io.ReaderAt) (bool, error) {
	sum := crc32.NewIEEE()
	n, err := io.Copy(sum, io.NewSectionReader(file, 0, p.Length))
	return n == p.Length && sum.Sum32() == p.Checksum, err
}

func (p *position) hasReadings() bool {
	for _, series := range p.Series {
		if series.Done > 0 {
			return true
		}
	}
	return false
}

// beginFile moves to the start of the next file.
func (p *position) beginFile() {
	p.Length, p.Checksum, p.Headless = 0, 0, false
	for _, series := range p.Series {
		series.Done, series.Floor = 0, series.Last
	}
}
