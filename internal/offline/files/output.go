package files

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/gaugewatch/gaugewatch/internal/offline/usage"
)

// An Output is a file that the user may ask for with a flag. An empty Path asks for none, and "-" is standard output.
type Output struct{ Flag, Path string }

// Create opens the output, or returns nil if none was asked for. Closing it leaves stdout open.
func (o Output) Create(stdout io.Writer) (io.WriteCloser, error) {
	switch o.Path {
	case "":
		return nil, nil
	case "-":
		return keptOpen{stdout}, nil
	}
	file, err := os.Create(o.Path)
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", o.Flag, err)
	}
	return file, nil
}

type keptOpen struct{ io.Writer }

func (keptOpen) Close() error { return nil }

// Write creates the output, if one was asked for, and has write fill it.
func (o Output) Write(stdout io.Writer, write func(io.Writer) error) error {
	w, err := o.Create(stdout)
	if w == nil {
		return err
	}
	return cmp.Or(write(w), w.Close())
}

// RefuseOverwrites fails if an output is, under any name, an input, one of the files in alsoRead, or another output.
func (in Input) RefuseOverwrites(outputs []Output, alsoRead ...string) error {
	for i, output := range outputs {
		if output.Path == "" {
			continue
		}
		for _, other := range outputs[:i] {
			if other.Path != "" && sameOutput(output.Path, other.Path) {
				return usage.Errorf("%s and %s both name %s; give each a file of its own", other.Flag, output.Flag, output.Path)
			}
		}
		target, err := os.Stat(output.Path)
		if output.Path == "-" || err != nil || !target.Mode().IsRegular() {
			continue
		}
		for _, input := range slices.Concat(in.Paths, alsoRead) {
			source, err := os.Stat(input)
			if stdin, ok := in.Stdin.(*os.File); ok && input == "-" {
				source, err = stdin.Stat()
			}
			if err == nil && os.SameFile(source, target) {
				return usage.Errorf("%s %s would overwrite an input; choose another name", output.Flag, output.Path)
			}
		}
	}
	return nil
}

// sameOutput reports whether two paths, which need not exist yet, would be written over each other.
func sameOutput(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return first.Mode().IsRegular() && os.SameFile(first, second)
	}
	first, errA = os.Stat(filepath.Dir(a))
	second, errB = os.Stat(filepath.Dir(b))
	return errA == nil && errB == nil && os.SameFile(first, second) && filepath.Base(a) == filepath.Base(b)
}
