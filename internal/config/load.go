package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// largestFile stops a record or a device that was named by mistake from filling memory.
const largestFile = 64 << 20

// Default returns the config of an empty file.
func Default() *Config {
	return &Config{Capacity: defaultCapacity, Alerting: defaultAlerting, bundle: bundle{}.encode()}
}

// Load reads a config file and the model files that it names. An empty path gives [Default].
func Load(path string) (*Config, error) {
	if path == "" {
		return Default(), nil
	}
	data, err := readFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the config: %w", err)
	}
	return Parse(path, data)
}

// Parse reads a config that has the given path. Errors name that path, and
// model files are looked for beside it.
func Parse(path string, data []byte) (*Config, error) {
	text, err := decode(path, data)
	if err != nil {
		return nil, err
	}
	paths := []string{path}
	c, err := parse(&source{name: path, limited: true}, text, func(name string) ([]byte, error) {
		if !filepath.IsAbs(name) {
			name = filepath.Join(filepath.Dir(path), name)
		}
		paths = append(paths, name)
		return readFile(name)
	})
	if err != nil {
		return nil, err
	}
	c.paths = paths
	return c, nil
}

// Paths returns the files that the config was read from.
func (c *Config) Paths() []string { return c.paths }

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // Only read.
	data, err := io.ReadAll(io.LimitReader(file, largestFile+1))
	if len(data) > largestFile {
		return nil, fmt.Errorf("%s is larger than %d MiB; check that it is the right file", path, largestFile>>20)
	}
	return data, err
}

// decode turns UTF-8 or UTF-16, with or without a byte-order mark, into plain UTF-8.
func decode(path string, data []byte) (string, error) {
	var unmarked transform.Transformer = transform.Nop
	// A config begins with an ASCII character, so a zero byte gives UTF-16 away.
	if len(data) >= 2 && data[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(data) >= 2 && data[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	// IndexRune finds both invalid bytes and what a decoder has put in their place.
	if at := bytes.IndexRune(text, utf8.RuneError); at >= 0 {
		return "", fmt.Errorf("%s line %d: this is not UTF-8 text; save the file as UTF-8", path, lineOf(string(text), at))
	}
	// Series' names are in NFC, and must match however the editor stores accents.
	return norm.NFC.String(string(text)), nil
}

// A bundle is a config's text and the files that it names.
type bundle struct {
	Format int               `json:"format"`
	Text   string            `json:"text"`
	Files  map[string][]byte `json:"files,omitempty"`
}

const bundleFormat = 1

func (b bundle) encode() []byte {
	b.Format = bundleFormat
	data, _ := json.Marshal(b) // Strings and bytes cannot fail.
	return data
}

// Bundle returns the config, less its destinations, and its model files as versioned
// bytes, from which FromBundle rebuilds it when the files have changed or gone.
// Do not modify them.
func (c *Config) Bundle() []byte { return c.bundle }

// FromBundle rebuilds a config from its Bundle. Empty data gives [Default].
func FromBundle(data []byte) (*Config, error) {
	if len(data) == 0 {
		return Default(), nil
	}
	var b bundle
	if err := json.Unmarshal(data, &b); err != nil {
		return nil, fmt.Errorf("the stored config is damaged: %w", err)
	}
	if b.Format != bundleFormat {
		return nil, fmt.Errorf("the stored config has format %d, and this release reads format %d; upgrade gaugewatch", b.Format, bundleFormat)
	}
	return parse(&source{name: "the stored config"}, b.Text, func(name string) ([]byte, error) {
		if file, ok := b.Files[name]; ok {
			return file, nil
		}
		return nil, errors.New("it was not stored")
	})
}
