package maps

import (
	"bytes"
	"embed"
	"fmt"
	"sync"
)

//go:generate go run ../../cmd/gaugewatch calibrate --all --output data

//go:embed data/*.gwmap
var files embed.FS

// loaders is never written to after start-up. Each entry decodes its file once.
var loaders = func() map[Spec]func() (*Model, error) {
	loaders := map[Spec]func() (*Model, error){}
	for _, spec := range EmbeddedSpecs() {
		loaders[spec] = sync.OnceValues(func() (*Model, error) {
			file, err := files.ReadFile("data/" + spec.String() + ".gwmap")
			if err != nil {
				return nil, err
			}
			return Read(bytes.NewReader(file))
		})
	}
	return loaders
}()

// EmbeddedSpecs lists the models that Embedded has.
func EmbeddedSpecs() []Spec {
	specs := []Spec{{Outlier, 5, 1}, {Outlier, 7, 1}, {Outlier, 10, 1}}
	for _, anomaly := range []Anomaly{Shift, Trend} {
		for _, variates := range []int{1, 2, 5} {
			for _, length := range []int{30, 40, 50} {
				specs = append(specs, Spec{anomaly, length, variates})
			}
		}
	}
	return specs
}

// Embedded returns a model that is built into the program. The first call for a
// spec decodes it, and later calls return the same Model.
func Embedded(spec Spec) (*Model, error) {
	if load, ok := loaders[spec]; ok {
		return load()
	}
	if err := spec.Validate(); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf(`no %s maps are built in (outliers: length 5, 7 or 10; shifts and trends: length 30, 40 or 50, with 1, 2 or 5 variates); make them with "gaugewatch calibrate"`, spec)
}
