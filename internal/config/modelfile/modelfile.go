// Package modelfile reads and writes the JSON files that hold fitted models.
package modelfile

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
)

const (
	format   = "gaugewatch-model"
	version  = 1
	maxBytes = 1 << 20
)

// The kinds of model.
const (
	Inflow = "inflow"
	Algae  = "algae"
)

// File is a model of any kind, with a note of where it came from.
type File struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Kind    string `json:"kind"`
	// Model is the model as its own package writes it.
	Model json.RawMessage `json:"model"`
	// Fit is the summary of the fit, for people. Nothing reads it.
	Fit json.RawMessage `json:"fit,omitempty"`

	path string
}

// Encode returns the content of a model file. model and fit are written as JSON; fit may be nil.
func Encode(kind string, model, fit any) ([]byte, error) {
	file := File{Format: format, Version: version, Kind: kind}
	var err error
	if file.Model, err = json.Marshal(model); err != nil {
		return nil, err
	}
	if fit != nil {
		if file.Fit, err = json.Marshal(fit); err != nil {
			return nil, err
		}
	}
	data, err := json.MarshalIndent(file, "", "  ")
	return append(data, '\n'), err
}

// Read reads a model file of any kind. Its errors name the path.
func Read(path string) (*File, error) {
	input, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer input.Close() //nolint:errcheck // Only read.
	data, err := io.ReadAll(io.LimitReader(input, maxBytes))
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads the content of a model file that has the given path.
func Parse(path string, data []byte) (*File, error) {
	file := &File{path: path}
	err := json.Unmarshal(data, file)
	switch {
	case file.Format == format && file.Version > version:
		return nil, fmt.Errorf("%s has version %d, and this release reads up to version %d; upgrade gaugewatch, or fit the model again", path, file.Version, version)
	case err != nil:
		return nil, fmt.Errorf(`%s is not a model file (%w); "gaugewatch model fit" writes one`, path, err)
	case file.Format != format || file.Version < 1 || len(file.Model) == 0 || file.Model[0] != '{':
		return nil, fmt.Errorf(`%s is not a model file; "gaugewatch model fit" writes one`, path)
	}
	return file, nil
}

// Decode reads the file's model, which must be of that kind, into model.
func (f *File) Decode(kind string, model any) error {
	if f.Kind != kind {
		return fmt.Errorf("%s holds a model of kind %q, where one of kind %q is needed", f.path, f.Kind, kind)
	}
	if err := json.Unmarshal(f.Model, model); err != nil {
		return fmt.Errorf("%s: %w; fit the model again", f.path, err)
	}
	return nil
}
